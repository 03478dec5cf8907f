import type { Holding, Tenancy } from "../serve/replies/tenancies.ts";
import { holdingText, overlap } from "./counters.ts";
import { overlapOf, parted, type Span, spanOf } from "./days.ts";

/** A time in which one party answers for a meter or a counter. */
export interface Spell extends Span {
  readonly holding: Holding;
  /** While it is vacant, the tenancy before it, or else the first one after. Its parts and standing charge go on. */
  readonly tenancy: Tenancy;
  readonly isVacant: boolean;
}

function spellsOfMeter(claims: readonly Spell[], period: Span): Spell[] {
  const spells = claims.flatMap((claim) => {
    const span = overlapOf(claim, period);
    return span ? [{ ...claim, ...span }] : [];
  });
  const vacancies: Spell[] = [];
  const moves = claims.flatMap(({ from, until }) => [from, until]);
  for (const span of parted(period, moves)) {
    const taken = spells.filter((spell) => overlapOf(spell, span)).map(({ holding }) => holding);
    const before = claims.filter(({ until }) => until <= span.from).reverse();
    for (const claim of [...before, ...claims.filter(({ from }) => from >= span.until)]) {
      if (taken.some((holding) => overlap({ ...holding, meter: claim.holding.meter }, claim.holding))) continue;
      taken.push(claim.holding);
      const at = vacancies.findIndex(({ holding, until }) => holding === claim.holding && until === span.from);
      if (at < 0) vacancies.push({ ...claim, ...span, isVacant: true });
      else vacancies[at] = { ...vacancies[at], until: span.until };
    }
  }
  return [...spells, ...vacancies];
}

/** Covers each day of the period, for every meter or counter that any tenancy names. `idOf` joins a meter's two ids. */
export function spellsIn(tenancies: readonly Tenancy[], period: Span, idOf: (meter: string) => string): Spell[] {
  const byMeter = new Map<string, Spell[]>();
  for (const tenancy of [...tenancies].sort((a, b) => a.from.localeCompare(b.from))) {
    for (const holding of tenancy.meters) {
      const claim = { ...spanOf(tenancy), holding, tenancy, isVacant: false };
      const id = idOf(holding.meter);
      byMeter.set(id, [...(byMeter.get(id) ?? []), claim]);
    }
  }
  const keyOf = ({ holding, from }: Spell): string => `${holdingText(holding)} ${from}`;
  return [...byMeter.values()]
    .flatMap((claims) => spellsOfMeter(claims, period))
    .sort((a, b) => keyOf(a).localeCompare(keyOf(b), "en", { numeric: true }));
}
