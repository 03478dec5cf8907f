import { BusFault } from "../../protocols/line/fault.ts";
import type { Evidence } from "../../protocols/mbus/freshness.ts";
import { hasShape } from "../../protocols/mbus/shape.ts";
import { identityIn, type Telegram } from "../../protocols/mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { findQuantity, QUANTITIES, quantityId } from "../quantities.ts";
import { billedIds } from "../shared/counters.ts";
import type { MbusModel } from "../shared/model.ts";
import { LIVE, type Reading } from "../shared/reading.ts";
import {
  AMBIGUOUS,
  BROKEN_OFF,
  DOUBTS,
  NO_TOTAL,
  NOT_VALID,
  NOTHING_TO_FREEZE,
  RULE_UNUSED,
  UNNAMED,
} from "./doubts.ts";
import { BACKWARD, GUESSED_COUNTER, type Plan, runPlan, type Tally } from "./plan.ts";
import { mainRankOf } from "./planner.ts";
import { IN_ERROR, RANKS } from "./standard-names.ts";

const STATUS = quantityId("flags_status");
const POWER = quantityId("power");
const HEAT_POWER = quantityId("heat_power");
const VOLUME_FLOW = quantityId("volume_flow");
const MS_PER_HOUR = 3_600_000;
/** Pressure, A/D converter, smoke detector, room sensor, gas detector. */
const FIRST_SENSOR_MEDIUM = 0x18;
const LAST_SENSOR_MEDIUM = 0x1c;
const GAS = 0x03;
/** Oil, steam and compressed air. */
const OTHER_FLUIDS = constant([0x01, 0x05, 0x09]);

/** Not the export or the tariffs: meters that lack them may still send them, marked as not valid. */
const NEEDED_COUNTERS = constant(["energy_import", "heat_energy", "cooling_energy", "volume"].map(quantityId));

/** Each total, and then its tariffs. */
const TARIFF_SETS = constant(
  ["energy_import", "energy_export", "reactive_energy_import", "reactive_energy_export"].map((total) =>
    ["", "_t1", "_t2", "_t3", "_t4", "_t5", "_t6"].flatMap((tariff) => findQuantity(total + tariff) ?? []),
  ),
);

function sumOf(frame: Uint8Array, ranges: Uint16Array): number {
  let sum = 0;
  for (let range = 0; range < ranges.length; range += 2)
    for (let at = ranges[range], end = ranges[range + 1]; at < end; at++) sum += frame[at];
  return sum;
}

/** The telegrams of one read-out, as they become a reading. */
export class ReadOut implements Tally, Evidence {
  readonly plans: Plan[] = [];
  doubts = 0;
  waiting: number[] | undefined;
  /** How many telegrams there are up to the last that gives anything, and how many billed counters they have. */
  useful = 0;
  billed = 0;
  /** The plan of the telegram with the main counter, or else of the first. */
  main: Plan | undefined;
  identity = 0;
  accessNumber = 0;
  fingerprint = 0;
  noise = 0;
  otherTelegrams = 0;
  otherSum = 0;
  private mainSum = 0;
  /** How many tariffs went into each total that was added up. */
  private summed = "";
  private medium = 0;
  private status = 0;

  /** `reading` must be clear. */
  constructor(
    private readonly model: MbusModel,
    private readonly reading: Reading,
  ) {}

  /** A chain of telegrams has come round when one has the shape of an earlier one. */
  hasHad(frame: Uint8Array): boolean {
    const { plans } = this;
    for (let at = 0; at < plans.length; at++) {
      if (plans[at].length === frame.length && hasShape(frame, plans[at].shape)) return true;
    }
    return false;
  }

  /** True if it is the telegram with the main counter. */
  add({ frame, id, medium = 0, status = 0, accessNumber = 0 }: Telegram, plan: Plan): boolean {
    const { reading, main } = this;
    if (reading.serial && id && id !== reading.serial) {
      throw new BusFault("unexpected", `two meters answer at this address: ${reading.serial} and ${id}`);
    }
    reading.serial ??= id;
    reading.product ??= plan.product;
    reading.firmware ??= plan.firmware;
    const counted = runPlan(plan, frame, reading, this);
    const count = this.plans.push(plan);
    if (plan.rows.length > 0 || plan.doubts || plan.usedRules || plan.product || plan.firmware) this.useful = count;
    this.billed += plan.billed;
    this.doubts |= plan.doubts;
    this.status |= status;
    // The checksum stands for all the other bytes, and costs nothing.
    const noise = plan.noise ? sumOf(frame, plan.noise) & 0xff : 0;
    const sum = (frame[frame.length - 2] - accessNumber - status - noise) & 0xff;
    const isMain = !main || mainRankOf(plan.mainId) < mainRankOf(main.mainId);
    this.otherTelegrams = count - 1;
    this.otherSum = (this.otherSum + (isMain ? this.mainSum : sum)) & 0xff;
    if (!isMain) return false;
    this.mainSum = sum;
    this.noise = noise;
    this.identity = id ? identityIn(frame) : 0;
    this.main = plan;
    this.medium = medium;
    this.accessNumber = accessNumber;
    this.fingerprint = 256 * counted + sum;
    return true;
  }

  /** Settles what depends on all of the telegrams. `withFacts` adds how the counters count, which bills need. */
  finish(withFacts: boolean): void {
    const { reading, plans } = this;
    const { values, tiers } = reading;
    if (this.waiting) this.takeWaiting(this.waiting);
    let hasTariffs = false;
    let hasPowerFactor = false;
    let usedRules = 0;
    for (let at = 0; at < plans.length; at++) {
      const plan = plans[at];
      plan.finish?.(reading);
      hasTariffs ||= plan.hasTariffs === true;
      hasPowerFactor ||= plan.hasPowerFactor === true;
      usedRules |= plan.usedRules;
      if (withFacts) this.stateCounters(plan);
    }
    const mayAddUp = !(this.doubts & NO_TOTAL);
    this.doubts &= ~NO_TOTAL;
    if (hasTariffs) this.addUpTariffs(mayAddUp);
    if (hasPowerFactor) reading.signPowerFactors();
    const { profile } = this.model;
    if (profile && usedRules >>> 0 !== 2 ** profile.rules.length - 1) this.doubts |= RULE_UNUSED;
    if (!(values[this.main?.mainId ?? -1] >= 0) && this.lacksCounters()) this.doubts |= NOTHING_TO_FREEZE;
    if (this.doubts & NOT_VALID && !this.lacksNeededCounter()) this.doubts &= ~NOT_VALID;
    if (withFacts) {
      if (!this.model.hasAll) reading.scaling = this.sources();
      reading.medium = this.medium === GAS ? "gas" : OTHER_FLUIDS.includes(this.medium) ? "other" : undefined;
    }
    values[STATUS] = this.status;
    tiers[STATUS] = LIVE;
    this.set(DOUBTS, this.doubts);
  }

  get countsPerMs(): number {
    const { main, reading } = this;
    if (!main || main.mainId < 0) return 0;
    const { name, unit } = QUANTITIES[main.mainId];
    const rateId = unit === "m3" ? VOLUME_FLOW : name === "heat_energy" ? HEAT_POWER : POWER;
    return Math.max(0, reading.values[rateId] / main.mainStep / MS_PER_HOUR) || 0;
  }

  private stateCounters({ counters }: Plan): void {
    for (let at = 0; at < counters.length; at += 4) {
      // Another telegram's record may have taken its name.
      if (counters[at + 3] > RANKS.plain && this.plans.length > 1) continue;
      this.reading.noteStep(counters[at], counters[at + 1]);
      if (counters[at + 2]) this.reading.noteWrap(counters[at], counters[at + 2]);
    }
  }

  /**
   * Says which counters come from other records than the plain ones, so that no bill subtracts an uncorrected volume
   * from a corrected one when a record comes or goes. Undefined where the read-out cannot tell.
   */
  private sources(): string | undefined {
    if (this.doubts & (BROKEN_OFF | NO_TOTAL | NOTHING_TO_FREEZE)) return undefined;
    const best: number[] = [];
    for (const { counters } of this.plans) {
      for (let at = 0; at < counters.length; at += 4)
        best[counters[at]] = Math.min(best[counters[at]] ?? Infinity, counters[at + 3] & ~IN_ERROR);
    }
    return best.reduce(
      (text, rank, id) => (rank === RANKS.plain ? text : `${text} ${QUANTITIES[id].name}@${rank}`),
      `records${this.summed}`,
    );
  }

  private lacksNeededCounter(): boolean {
    const { values, tiers } = this.reading;
    return (
      !(this.doubts & NOTHING_TO_FREEZE) && NEEDED_COUNTERS.some((id) => tiers[id] && Number.isNaN(values[id]))
    );
  }

  private takeWaiting(waiting: readonly number[]): void {
    const { values, tiers } = this.reading;
    const taken: number[] = [];
    for (let at = 0; at < waiting.length; at += 3) {
      const id = waiting[at + 1];
      if (waiting[at] === BACKWARD) continue;
      if (!tiers[id]) {
        this.set(id, waiting[at + 2]);
        taken.push(id);
      } else if (taken.includes(id) && !Object.is(values[id], waiting[at + 2])) {
        values[id] = Number.NaN;
        this.doubts |= AMBIGUOUS;
      } else if (waiting[at] === GUESSED_COUNTER && waiting[at + 2] && !taken.includes(id)) this.doubts |= UNNAMED;
    }
    const netted: number[] = [];
    for (let at = 0; at < waiting.length; at += 3) {
      const id = waiting[at + 1];
      if (waiting[at] !== BACKWARD || netted.includes(id)) continue;
      netted.push(id);
      const backward = Math.abs(waiting[at + 2]);
      // With no forward record, a backward one of 0 says nothing. A negative forward one is the net value already.
      if (!tiers[id]) this.set(id, backward ? -backward : Number.NaN);
      else if (values[id] >= 0) values[id] -= backward;
    }
  }

  private addUpTariffs(mayAddUp: boolean): void {
    const { values, tiers } = this.reading;
    for (let set = 0; set < TARIFF_SETS.length; set++) {
      const ids = TARIFF_SETS[set];
      if (tiers[ids[0]] || this.isLeftToProfile(ids[0])) continue;
      let sum = 0;
      let steps = 0;
      let count = 0;
      let last = 0;
      for (let tariff = 1; tariff < ids.length; tariff++) {
        if (!tiers[ids[tariff]]) continue;
        sum += values[ids[tariff]];
        steps += this.reading.stepOf(ids[tariff]) ?? Number.NaN;
        count++;
        last = tariff;
      }
      if (count === 0) continue;
      if (mayAddUp && count === last) this.set(ids[0], Math.round(1000 * sum) / 1000);
      else this.doubts |= NO_TOTAL;
      this.summed += ` ${QUANTITIES[ids[0]].name}*${count}`;
      // Each tariff has dropped its own part of a count.
      if (steps >= 0) this.reading.noteStep(ids[0], steps);
    }
  }

  private isLeftToProfile(id: number): boolean {
    return this.model.profile?.rules.some(({ value }) => value === QUANTITIES[id].name) ?? false;
  }

  private lacksCounters(): boolean {
    const { medium, reading } = this;
    if (this.model.profile?.isSensor || (medium >= FIRST_SENSOR_MEDIUM && medium <= LAST_SENSOR_MEDIUM))
      return false;
    return billedIds({}, (id) => reading.values[id]).length === 0;
  }

  private set(id: number, value: number): void {
    this.reading.values[id] = value;
    this.reading.tiers[id] = this.model.tiers?.[id] ?? LIVE;
  }
}
