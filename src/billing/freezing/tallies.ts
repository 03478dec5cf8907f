import type { MeterConfig } from "../../config/config.ts";
import { mostGain } from "../../live/readings/rating.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import { BILLABLE, billedIds } from "../../meters/shared/counters.ts";
import { tidy } from "../ledger/amounts.ts";
import {
  FLOAT_STEP,
  finerStep,
  largeUnit,
  plausibleUse,
  possibleUse,
  stepAt,
  stepOf,
  UNTIMED_SECONDS,
} from "../ledger/counts.ts";
import type { Change, ChangeKind, Evidence, Note } from "../ledger/note.ts";
import { INCIDENTS, isUnique, NO_PAST, type Row, type Tally, tallyOf, totalOf } from "../ledger/row.ts";
import type { Seen, Sighting } from "./sighting.ts";
import { basisOf, placeOf, sourceHash } from "./source.ts";

// How a meter's row goes on from one reading to the next. Wherever a counter does not simply rise, its total stands
// still and a note keeps both readings. Nothing is judged here.

const HOUR_SECONDS = 3600;
/** What a note can store of any counter. */
const MAX_PER_HOUR = 9e8;
const PULSES_LOST = INCIDENTS.indexOf("pulses-lost");

export interface Advance {
  readonly row: Row;
  readonly note: Omit<Note, "nextSequence"> | undefined;
}

/** A sighting's place in the ledger. */
export interface Occasion {
  /** Unix seconds. */
  readonly time: number;
  readonly state: "read" | "polled";
}

/** A meter may count more coarsely than its register could, though hardly by more than a tenth of a kWh. */
function learntStep({ id, low, high }: Seen, config: MeterConfig): number {
  const facts = config.model.counterFacts?.(id, config);
  if (config.pulse || facts?.isStepRead) return 0;
  const learnt = finerStep(stepOf(id, low), stepOf(id, high));
  const stated = tidy(id, facts?.step ?? 0);
  return stated || config.model.counterStep?.(id, high, config)
    ? Math.max(stated, Math.min(learnt, largeUnit(id) / 10))
    : learnt;
}

/** Floats and pulses lie up to a step from the truth on either side; other counters only below it. */
function widened(seen: Seen, config: MeterConfig): Seen {
  const { id, low, high } = seen;
  const marginAt = (value: number): number => config.model.counterStep?.(id, value, config) ?? 0;
  const lowest = tidy(id, Math.max(Math.min(0, low), low - marginAt(low)));
  return {
    ...seen,
    low: lowest,
    high: tidy(id, high + marginAt(high)),
    step: seen.step || learntStep(seen, config),
  };
}

/** A pulse meter's constant is to it what a transformer ratio is to others. */
function scalingOf({ config: { pulse }, scaling }: Sighting): number {
  return pulse ? sourceHash(String(pulse.pulses)) : scaling;
}

/** Why this sighting may be of another meter, or of the same one read otherwise. */
function sourceChange(row: Row, sighting: Sighting, place: number): ChangeKind | undefined {
  const { serial, config } = sighting;
  const scaling = scalingOf(sighting);
  const isRescaled = scaling !== 0 && row.scaling !== 0 && scaling !== row.scaling;
  // Its serial number changes with its constant, and so does not show another meter.
  if (config.pulse && isRescaled && place === row.place) return "rescaled";
  const hasSerials = serial !== undefined && row.serial !== undefined;
  if (hasSerials && serial !== row.serial) return "replaced";
  const hasMoved = row.place !== 0 && place !== row.place;
  if (hasMoved && !(hasSerials && isUnique(serial))) return "readdressed";
  // The release that wrote format 1 had import and export of such a meter the other way round.
  if (sighting.isReversed && row.place === 0 && row.tallies.length > 0) return "rescaled";
  if (!isRescaled) return undefined;
  return hasMoved ? "remodelled" : "rescaled";
}

/** A tariff or a phase may take all of the meter's load for a while, so energy goes by its quickest counter. */
function meanPerHour({ tallies }: Row, id: number): number {
  const isEnergy = (own: number): boolean => QUANTITIES[own].unit.endsWith("h");
  return tallies.reduce((highest, tally) => {
    const seconds = tally.readAt - tally.firstAt;
    const isAlike = tally.id === id || (isEnergy(id) && isEnergy(tally.id));
    return isAlike && seconds > 0 ? Math.max(highest, (totalOf(tally) * HOUR_SECONDS) / seconds) : highest;
  }, 0);
}

function evidenceOf(
  row: Row,
  before: Tally,
  seen: Seen,
  { config, kind, lagMs, power }: Sighting,
  time: number,
): Evidence {
  const { id, value: last, readAt } = before;
  const total = totalOf(before);
  const mean = meanPerHour(row, id);
  const passed = time < readAt && kind !== "break" ? UNTIMED_SECONDS : Math.max(0, time - readAt);
  const ownStep = config.model.counterStep?.(id, last, config) ?? 0;
  const usual = Math.min(MAX_PER_HOUR, Math.ceil(Math.max(mean, QUANTITIES[id].unit.endsWith("h") ? power : 0)));
  return {
    last,
    below: last - before.low,
    total,
    gain: 0,
    seconds: passed + Math.ceil(lagMs / 1000),
    step: Math.max(ownStep, stepAt(id, finerStep(before.step, seen.step ?? 0), last)),
    wrap: seen.wrap || (config.model.counterFacts?.(id, config)?.wrap ?? 0),
    usual,
    most: Math.min(MAX_PER_HOUR, Math.max(2 * usual, Math.ceil(mostGain(config, id, 1000 * HOUR_SECONDS)))),
  };
}

/** Where the time that has passed is not known, only an hour's use is taken on trust. The rest is left to reports. */
function trusted(evidence: Evidence, { readAt }: Tally, time: number): Evidence {
  return time < readAt ? { ...evidence, seconds: HOUR_SECONDS } : evidence;
}

/** Takes one sighting into one row. */
class Advancer {
  readonly changes: Change[] = [];
  readonly place: number;
  readonly source: ChangeKind | undefined;
  private readonly hasLostPulses: boolean;
  private readonly isStillStuck: boolean;

  constructor(
    private readonly row: Row,
    private readonly sighting: Sighting,
    private readonly occasion: Occasion,
  ) {
    this.place = placeOf(sighting.config);
    this.source = sourceChange(row, sighting, this.place);
    this.hasLostPulses = sighting.gaps !== undefined && sighting.gaps !== row.gaps;
    this.isStillStuck =
      !this.source &&
      row.tallies.some(({ state }) => state === "stuck") &&
      sighting.counters.every(({ id, value }) => value === (tallyOf(row, id)?.value ?? value));
  }

  tallies(): Tally[] {
    const { row, sighting } = this;
    const tallies = sighting.counters.map((seen) =>
      this.next(tallyOf(row, seen.id), widened(seen, sighting.config)),
    );
    const unseen = row.tallies.filter(({ id }) => !tallies.some((tally) => tally.id === id));
    if (unseen.length === 0) return tallies;
    const wanted = billedIds(sighting.config, (id) => (tallyOf(row, id) ? 0 : Number.NaN));
    for (const tally of unseen) {
      tallies.push(this.source || !wanted.includes(tally.id) ? { ...tally, state: "detached" } : tally);
    }
    return tallies.sort((a, b) => BILLABLE.indexOf(a.id) - BILLABLE.indexOf(b.id));
  }

  private next(before: Tally | undefined, seen: Seen): Tally {
    const { id, value, low, high, step = 0 } = seen;
    const { time: readAt, state } = this.occasion;
    const basis = basisOf(this.sighting.config, id);
    const above = tidy(id, high - value);
    if (!before) {
      const origin = { first: value, firstMargin: above, firstAt: readAt };
      return { id, state, value, low, high, readAt, step, ...origin, past: NO_PAST, basis, news: undefined };
    }
    if (this.isStillStuck) return before;

    const kind = this.kindOf(before, seen, basis);
    if (kind === "steady" && value < before.value) {
      // A poll may be older than the freeze before it; and an estimate, higher than the reading after it.
      if (state === "polled" && before.state !== "awaited" && before.state !== "stuck") return before;
      return this.next(before, { ...seen, value: before.value, high: Math.max(high, before.value) });
    }
    const isSameSource = !this.source && this.isSameBasis(before, basis) && before.state !== "detached";
    const tally = { ...before, state, value, low, high, readAt, basis, past: this.pastOf(before) };
    tally.step = isSameSource && step !== FLOAT_STEP ? finerStep(before.step, step) : step;
    const rise = tidy(id, value - before.value);
    const stuckAt = this.sighting.kind === "stuck" ? readAt - Math.ceil(this.sighting.lagMs / 1000) : undefined;
    const change = { id, kind, lastAt: stuckAt ?? before.readAt, rise, above };
    if (kind === "steady") {
      if (before.state === "awaited") this.changes.push(change);
      return tally;
    }

    const evidence = evidenceOf(this.row, before, seen, this.sighting, readAt);
    // The usual load comes from the total, so one leap in it would make every later one plausible.
    const isPossible = rise <= possibleUse(trusted(evidence, before, readAt));
    const isUse = kind === "rose" ? isPossible : kind === "stuck" || kind === "uncounted";
    const gain = isUse ? Math.max(0, rise) : 0;
    this.changes.push({ ...change, evidence: { ...evidence, gain } });
    const zeroAt = value === 0 && rise < 0 && isSameSource ? readAt : 0;
    tally.past = { ...tally.past, shift: tidy(id, tally.past.shift + gain - rise), zeroAt };
    if (stuckAt) return { ...tally, readAt: stuckAt, state: "stuck", news: "stuck" };
    if (!isSameSource) tally.news = "new-source";
    else if (gain === 0 && rise !== 0 && kind !== "rose") tally.news = rise < 0 ? "fell" : "leapt";
    return tally;
  }

  /** Format 1 stored neither a place nor a basis. */
  private isSameBasis(before: Tally, basis: number): boolean {
    return before.basis === basis || this.row.place === 0;
  }

  private pastOf({ past }: Tally): Tally["past"] {
    if (!this.hasLostPulses) return past;
    return { ...past, incidents: past.incidents.map((count, at) => count + Number(at === PULSES_LOST)) };
  }

  private kindOf(before: Tally, seen: Seen, basis: number): ChangeKind {
    const { row, sighting } = this;
    if (!this.isSameBasis(before, basis) && this.source !== "replaced" && this.source !== "readdressed") {
      return this.place === row.place ? "rescaled" : "remodelled";
    }
    if (this.source) return this.source;
    if (before.state === "detached") return "reappeared";
    const isLatePoll = sighting.kind === "watched" && this.occasion.state === "polled";
    const hasFallen = !isLatePoll && (seen.hint ? seen.value < before.value : seen.high < before.low);
    if (this.hasLostPulses && (hasFallen || before.state === "awaited")) return "uncounted";
    if (hasFallen) return seen.hint === "returned" ? "returned" : "fell";
    if (seen.hint && seen.hint !== "fell" && seen.value > before.value) return seen.hint;
    if (sighting.kind === "stuck" || before.state === "stuck") return "stuck";
    // What the 0 after a fall or from a new source was worth shows only now.
    if (before.value === 0 && seen.value > 0 && (before.past.zeroAt > 0 || totalOf(before) > 0)) return "rose";
    if (sighting.kind === "watched" || seen.value === before.value) return "steady";
    const { time } = this.occasion;
    const pace = trusted(evidenceOf(row, before, seen, sighting, time), before, time);
    return seen.value - before.value > plausibleUse(seen.id, pace) ? "rose" : "steady";
  }
}

export function advance(row: Row, sighting: Sighting, occasion: Occasion): Advance {
  const advancer = new Advancer(row, sighting, occasion);
  const tallies = advancer.tallies();
  const { changes, place, source } = advancer;
  const isBack = row.method === "removed";
  const isBreak = isBack || changes.some(({ kind }) => kind !== "steady");
  if (isBreak && sighting.kind === "latched") return { row, note: undefined };
  const serial = sighting.serial ?? (source ? undefined : row.serial);
  const scaling = scalingOf(sighting) || (source || place !== row.place ? 0 : row.scaling);
  const breaks = row.breaks + Number(isBreak);
  const next: Row = {
    ...row,
    serial,
    place,
    scaling,
    breaks,
    gaps: sighting.gaps ?? row.gaps,
    method: "none",
    tallies,
  };
  if (!isBreak && changes.length === 0) return { row: next, note: undefined };
  const serials = { lastSerial: row.serial, firstSerial: serial };
  return { row: next, note: { breaks: row.breaks, isBreak, firstAt: occasion.time, ...serials, changes } };
}
