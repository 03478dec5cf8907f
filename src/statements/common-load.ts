import type { Report } from "../serve/replies/billing.ts";
import type { CommonLoad } from "../serve/replies/tenancies.ts";
import { type Basis, countersOf, type Line, NO_PRICE, priced, standIn } from "./charges.ts";
import { unitOf, wholeOf } from "./counters.ts";
import { daysIn, overlapOf, type Span, spanOf } from "./days.ts";
import { millionthsOf, ONE, shared, sum } from "./exact.ts";
import { meterIn } from "./gateway-reports.ts";
import { distinct, doubt, note, type Remark } from "./remarks.ts";
import type { Spell } from "./spells.ts";

interface Measure {
  readonly quantity: bigint | undefined;
  readonly remarks: readonly Remark[];
}

const BALANCE_DOUBTS = ["moved", "unmetered-generation", "no-export"];
const MIXED = doubt("mixed", "Meters with different prices share this, such as gas and water.");

export function isFedFrom(site: Report | undefined, id: string, main: string): boolean {
  let meter = meterIn(site, id);
  for (let depth = site?.meters.length ?? 0; meter?.parent && depth > 0; depth--) {
    if (meter.parent === meterIn(site, main)?.id) return true;
    meter = meterIn(site, meter.parent);
  }
  return false;
}

/** What is wrong with a neighbour's meter is the neighbour's business; that something is, is the reader's. */
function atSecondHand(remarks: readonly Remark[]): Remark[] {
  if (remarks.some(({ isDoubt }) => isDoubt)) {
    return [doubt("depends", "This share depends on a meter whose use is estimated, in doubt or unknown.")];
  }
  return remarks.length > 0
    ? [note("depends", "This share depends on a meter with a remark, such as a correction.")]
    : [];
}

/** A main meter less its sub-meters. With generation on site, each side is its import less its export. */
async function remainderOf(basis: Basis, { meter, counter }: CommonLoad, span: Span): Promise<Measure> {
  const { site, usage } = basis;
  const balance = site?.balances.find(({ id }) => id === meterIn(site, meter)?.id);
  const net = counter === "energy_import" ? balance?.counters.energy_net : undefined;
  const difference = net ?? balance?.counters[counter];
  if (!site || !balance || !difference) {
    return {
      quantity: undefined,
      remarks: [doubt("unknown", "This meter has no sub-meters that count the same.")],
    };
  }
  const terms: (bigint | undefined)[] = [];
  const remarks: Remark[] = [];
  for (const [at, id] of [meter, ...balance.subMeters].entries()) {
    const counters = countersOf(basis, id);
    for (const name of net ? [counter, "energy_export"] : [counter]) {
      // A meter that was never read may count anything.
      const own = counters.length > 0 ? standIn(name, counters) : name;
      if (!own) continue;
      const { quantity, closing, remarks: its } = await usage.of(id, own, span);
      // A flat that has never fed in needs no correction of that counter when its meter is replaced.
      if (name !== counter && quantity === 0n && closing.reading === 0n) continue;
      terms.push(quantity && ((at === 0) === (name === counter) ? quantity : -quantity));
      remarks.push(...its);
    }
  }
  const known = terms.filter((term) => term !== undefined);
  const quantity = known.length === terms.length ? sum(known) : undefined;
  const doubts = difference.flags.filter((flag) => BALANCE_DOUBTS.includes(flag));
  const own = doubts.map((flag) => doubt(flag, site.legend[flag]));
  if (quantity !== undefined && quantity < 0n)
    own.push(doubt("negative", "The sub-meters have counted more than the main meter."));
  return { quantity, remarks: [...atSecondHand(remarks), ...own] };
}

/** A flat is vacant while its first meter is. Any other may be idle while the flat is let, with parts of its own. */
function daysOf(spell: Spell, spells: readonly Spell[]): number {
  const firsts = spell.isVacant
    ? spells.filter(({ isVacant, holding }) => isVacant && holding === spell.tenancy.meters[0])
    : [spell];
  return firsts.flatMap((own) => overlapOf(own, spell) ?? []).reduce((days, span) => days + daysIn(span), 0);
}

async function weightOf(
  basis: Basis,
  load: CommonLoad,
  spell: Spell,
  among: readonly Spell[],
  spells: readonly Spell[],
): Promise<Measure> {
  const { holding, tenancy } = spell;
  if (load.by === "parts") {
    // A tenancy's parts count once, however many of its meters take part.
    const first = tenancy.meters.find((own) => among.some((other) => other.holding === own));
    const days = holding === first ? daysOf(spell, spells) : 0;
    const isGuessed = days > 0 && !tenancy.parts && among.some((other) => other.tenancy.parts);
    return {
      quantity: millionthsOf(tenancy.parts ?? "1") * BigInt(days),
      remarks: isGuessed
        ? [doubt("no-parts", "A tenancy that shares this has no parts set, and counts as 1.")]
        : [],
    };
  }
  const counters = holding.counter ? [] : countersOf(basis, holding.meter);
  const wanted = wholeOf(load.counter);
  const isHeatMeter = wanted === "volume" && counters.some((name) => /^(heat|cooling)_energy$/.test(name));
  const whole = counters.length > 0 ? standIn(wanted, counters) : wanted;
  const counter = holding.counter ? standIn(wanted, [wholeOf(holding.counter)]) && holding.counter : whole;
  if (!counter || isHeatMeter) return { quantity: 0n, remarks: [] };
  const { quantity, remarks } = await basis.usage.of(holding.meter, counter, spell);
  // Gas and water are both a volume, and only their prices tell them apart.
  const [own, shares] = [holding, load].map(({ meter }) => basis.prices.find(wanted, [meter], spell.from)?.price);
  const isMixed = wanted === "volume" && !load.among && !load.lessSubMeters && own !== shares;
  return { quantity, remarks: [...atSecondHand(remarks), ...(isMixed ? [MIXED] : [])] };
}

/** Each party's share of a common load. `partyOf` gives the owner for no spell, who bears what nobody shares. */
export async function commonLines<Party>(
  basis: Basis,
  load: CommonLoad,
  period: Span,
  spells: readonly Spell[],
  partyOf: (spell?: Spell) => Party,
): Promise<[Party, Line][]> {
  const { name: label, meter, counter } = load;
  const { prices, site } = basis;
  const whole = overlapOf(period, spanOf(load));
  const priceOn = (day: string) => prices.findOrInherit(counter, meter, day);
  const takesPart = (id: string): boolean =>
    load.among?.includes(id) ?? (!load.lessSubMeters || !meterIn(site, id) || isFedFrom(site, id, meter));
  const lines: [Party, Line][] = [];
  for (const span of whole ? prices.partedBy(whole, (day) => [priceOn(day)]) : []) {
    const used = await (load.lessSubMeters ? remainderOf(basis, load, span) : basis.usage.of(meter, counter, span));
    const { price, amount: cost } = priced(prices, used.quantity, priceOn(span.from));
    const among = spells.flatMap((spell) => {
      const own = takesPart(spell.holding.meter) && overlapOf(spell, span);
      return own ? [{ ...spell, ...own }] : [];
    });
    const remarks = [...used.remarks, ...(price === undefined ? [NO_PRICE] : [])];
    const weights = new Map<Party, bigint>();
    let isKnown = true;
    for (const spell of among) {
      const { quantity, remarks: own } = await weightOf(basis, load, spell, among, spells);
      remarks.push(...own);
      isKnown &&= quantity !== undefined;
      if (quantity !== 0n) weights.set(partyOf(spell), (weights.get(partyOf(spell)) ?? 0n) + (quantity ?? 0n));
    }
    if (weights.size === 0) {
      weights.set(partyOf(), ONE);
      remarks.push(note("unshared", "No tenancy has use or parts to share this by, so the owner bears it."));
    }
    const all = [...weights.values()];
    const amounts = isKnown && cost !== undefined ? shared(cost, all) : [];
    const unit = load.by === "use" ? unitOf(counter) : "parts × days";
    const isInDoubt = remarks.some(({ flag, isDoubt }) => flag === "depends" && isDoubt);
    const told = distinct(remarks).filter(({ flag, isDoubt }) => flag !== "depends" || isDoubt === isInDoubt);
    for (const [at, party] of [...weights.keys()].entries()) {
      const share = { cost, weight: all[at], of: sum(all), unit };
      const figures = { quantity: used.quantity, unit: unitOf(counter), price, amount: amounts[at], share };
      lines.push([party, { kind: "common", ...span, label, meter, counter, ...figures, remarks: told }]);
    }
  }
  return lines;
}
