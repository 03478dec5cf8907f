import {
  countFormat,
  DECIMAL,
  FLOAT,
  isNegated,
  NO_COUNT,
  SIGNED,
  UNSIGNED,
} from "../../protocols/mbus/data-field.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import { ShapeBuilder } from "../../protocols/mbus/shape.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import type { Ending } from "../../protocols/mbus/variable-data.ts";
import { constant } from "../../util/constant.ts";
import { crc16 } from "../../util/crc.ts";
import { nextTurn } from "../../util/next-turn.ts";
import { roundTo, tidyFloat32, timesPowerOfTen } from "../../util/numbers.ts";
import { inOneBuffer } from "../../util/one-buffer.ts";
import type { Steps } from "../../util/steps.ts";
import { BILLED_COUNT, isCounter, QUANTITIES, quantityId } from "../quantities.ts";
import { BILLABLE } from "../shared/counters.ts";
import type { MbusModel } from "../shared/model.ts";
import { LIVE, SLOW } from "../shared/reading.ts";
import { BROKEN_OFF, NO_TOTAL } from "./doubts.ts";
import { type Claim, type Nameless, Namer } from "./naming.ts";
import * as rows from "./plan.ts";
import { IN_ERROR, RANKS } from "./standard-names.ts";

const RECORDS_PER_SURVEY_STEP = 6;
const RECORDS_PER_NAMING_STEP = 3;
/** In the order in which one stands for the whole meter. */
const MAIN_COUNTERS = constant(
  "energy_import energy_total energy_import_t1 heat_energy cooling_energy volume mass heat_cost_allocation"
    .split(" ")
    .map(quantityId),
);

const OPERATING_TIME = quantityId("operating_time");

// A draft is a plan's row, and then these.
const DRAFT_RANK = rows.ROW;
const DRAFT_STEP = rows.ROW + 1;
const DRAFT_WRAP = rows.ROW + 2;
const DRAFT = rows.ROW + 3;

export function mainRankOf(id: number): number {
  return id < 0 ? MAIN_COUNTERS.length : MAIN_COUNTERS.indexOf(id);
}

/** Hands over the records, with their positions from 1, and pauses after every so many. */
export function* walk(
  telegram: Telegram,
  recordsPerStep: number,
  visit: (record: DataRecord, position: number) => void,
): Steps<Ending> {
  let position = 0;
  const take = (record: DataRecord): void => visit(record, ++position);
  let ending = telegram.readRecords(take, recordsPerStep);
  while (ending.pausedAt !== undefined) {
    yield "";
    ending = telegram.readRecords(take, recordsPerStep, ending.pausedAt);
  }
  return ending;
}

export function* namerFor(model: MbusModel, telegram: Telegram, index: number): Steps<Namer> {
  const namer = new Namer(model, telegram, index);
  yield* walk(telegram, RECORDS_PER_SURVEY_STEP, (record) => namer.survey(record));
  yield "";
  namer.chooseHabits();
  return namer;
}

function formatOf(record: DataRecord, frame: Uint8Array, { isAbsent, rule }: Claim): number {
  const format = isAbsent ? NO_COUNT : countFormat(record, frame);
  return format === SIGNED && rule?.unsigned ? UNSIGNED : format;
}

/** From a count to a value in the quantity's unit: a power of ten where that is all, else a function. */
function scaleOf(
  record: DataRecord,
  frame: Uint8Array,
  claim: Claim,
  isExact: boolean,
): number | ((count: number) => number) {
  const { unit: from } = record.info;
  const { convert, rule } = claim;
  const to = QUANTITIES[claim.id].unit;
  const decades = Math.log10(rule?.scale ?? 1);
  const isDecade = Number.isInteger(decades);
  const exponent = record.info.exponent + (claim.exponent ?? 0) + (isDecade ? decades : 0);
  const factor = record.info.factor * (isDecade ? 1 : (rule?.scale ?? 1)) * (isNegated(record, frame) ? -1 : 1);
  const isJoules = from === "J" && to.endsWith("h") && to !== "m3/h";
  const isFahrenheit = from === "°F" && (to === "°C" || to === "K");
  // A gauge is kept as a float32, and loses its stray digits when it is shown.
  const isUntidy = isExact && countFormat(record, frame) === FLOAT;
  const isPlain = factor === 1 && !convert && !isJoules && !isFahrenheit && !isUntidy;
  if (isPlain && Math.abs(exponent) <= rows.MAX_EXPONENT) return exponent;
  return conversion(
    factor,
    exponent,
    isUntidy,
    convert ?? (isJoules ? wattHoursOf : isFahrenheit ? fromFahrenheit(to) : undefined),
  );
}

/** Apart from `scaleOf`, so that the function which a plan keeps holds on to nothing else. */
function conversion(factor: number, exponent: number, isUntidy: boolean, then?: (value: number) => number) {
  return (count: number): number => {
    let value = timesPowerOfTen((isUntidy ? tidyFloat32(count) : count) * factor, exponent) + 0;
    if (isUntidy) value = Number(value.toPrecision(9));
    return then ? then(value) : value;
  };
}

function wattHoursOf(joules: number): number {
  return roundTo(joules / 3600, 3);
}

function fromFahrenheit(unit: string): (value: number) => number {
  return unit === "K" ? (value) => value / 1.8 : (value) => (value - 32) / 1.8;
}

function isTariff(id: number): boolean {
  return QUANTITIES[id].name.includes("port_t");
}

/** Turns the claims of one telegram's records into rows. */
class PlanBuilder {
  /** Packed, as an object for each record would not fit a small heap. */
  private readonly drafts: number[] = [];
  private readonly conversions: ((count: number) => number)[] = [];
  private readonly noise: number[] = [];
  private readonly shape: ShapeBuilder;
  private readonly finish: rows.Plan["finish"];
  private doubts = 0;
  private usedRules = 0;
  private product: string | undefined;
  private firmware: string | undefined;

  constructor(
    private readonly model: MbusModel,
    private readonly telegram: Telegram,
    private readonly index: number,
    private readonly namer: Namer,
    private readonly isExact: boolean,
  ) {
    this.shape = new ShapeBuilder(telegram);
    this.finish = namer.habits.find((habit) => habit.finish)?.finish;
  }

  add(record: DataRecord, position: number): void {
    const claim = this.namer.name(record, position);
    if (claim.rule) this.usedRules |= 1 << (this.model.profile?.rules.indexOf(claim.rule) ?? 0);
    // The meter's name and firmware stay a part of the shape, and so need no decoding at a poll.
    if (!this.takeIdentity(record)) this.shape.free(record.dataAt, record.end);
    if (claim.id === undefined) this.watch(record, claim);
    else this.addRow(record, claim);
    // Of a model whose telegrams are known, only a date can tick.
    const isSteady = (record.storage > 0 || this.model.hasAll !== undefined) && record.info.form !== "date";
    const isNoise = claim.id === undefined ? !claim.looksBillable && !isSteady : claim.id === OPERATING_TIME;
    if (isNoise) this.noise.push(record.dataAt, record.end);
  }

  build({ more, makerData, error }: Ending, recordsEnd: number): rows.Plan {
    const { model, index, conversions, noise, usedRules, product, firmware, finish } = this;
    const { frame } = this.telegram;
    if (makerData?.length) {
      this.shape.free(frame.length - 2 - makerData.length, frame.length);
      noise.push(frame.length - 2 - makerData.length, frame.length - 2);
    }
    // Of the broken record, as much as says that it is broken.
    if (error) this.shape.free(Math.min(error.offset + 1, recordsEnd + 4), frame.length);
    const built = this.shape.build();
    const { kept, counters, facts } = this.keptRows();
    const arrays = inOneBuffer(
      [Float64Array, counters.length],
      [Int16Array, kept.length],
      [Uint16Array, noise.length],
      [Uint8Array, built.length],
    );
    [counters, kept, noise, built].forEach((values, at) => {
      arrays[at].set(values);
    });
    const shape = arrays[3];
    const doubts = this.doubts | (error ? BROKEN_OFF | NO_TOTAL : 0);
    return {
      ...{ model, index, length: frame.length, shape, signature: crc16(shape, 0, shape.length) },
      ...{ more, doubts, usedRules, rows: arrays[1], ...facts, counters: arrays[0] },
      ...(conversions.length > 0 && { conversions }),
      ...(noise.length > 0 && { noise: arrays[2] }),
      ...(product !== undefined && { product }),
      ...(firmware !== undefined && { firmware }),
      ...(finish && { finish }),
    };
  }

  private takeIdentity({ info, value, storage, subunit }: DataRecord): boolean {
    if (storage || subunit || value === null) return false;
    if (info.quantity === "model" && typeof value === "string") this.product = value;
    else if (info.quantity === "firmware version") this.firmware = String(value);
    else return false;
    return true;
  }

  private watch(record: DataRecord, { looksBillable, lacksInTotal }: Nameless): void {
    if (lacksInTotal) this.doubts |= NO_TOTAL;
    if (!looksBillable) return;
    const format = countFormat(record, this.telegram.frame);
    this.drafts.push(record.dataAt, record.end - record.dataAt, format, 0, rows.WATCHED, -1, 0, 0, 0, 0);
  }

  private addRow(record: DataRecord, claim: Claim): void {
    const { id, rank, rule } = claim;
    const { model, index } = this;
    const { frame } = this.telegram;
    const { kind } = QUANTITIES[id];
    // A habit's `finish` answers for a total that is no counter as it is sent.
    const counts = isCounter(id) || (BILLABLE.includes(id) && !this.finish);
    // Without its backward part, a forward power would pass for the whole.
    if (rank & IN_ERROR && !counts && !claim.isBackward) return;
    // The telegram of a special request is for the live values, whatever else it repeats.
    if (counts && !rule && index > 0 && model.specialCi) return;
    if (!rule && isTariff(id) && this.namer.habits.some(({ hasNoTotal }) => hasNoTotal)) this.doubts |= NO_TOTAL;

    let role = counts ? rows.COUNTER : rows.GAUGE;
    if (kind === "flags") role = rows.FLAGS;
    else if (claim.isBackward) role = rows.BACKWARD;
    else if (rank === RANKS.weak && counts) role = rows.GUESSED_COUNTER;
    else if (rank > RANKS.plain) role = counts ? rows.WEAK_COUNTER : rows.WEAK_GAUGE;
    const format = formatOf(record, frame, claim);
    const scale = scaleOf(record, frame, claim, this.isExact || kind !== "gauge" || counts);
    const step = typeof scale === "number" ? timesPowerOfTen(1, scale) : scale(1);
    const length = record.end - record.dataAt;
    const range = format === DECIMAL ? 100 ** length : format === UNSIGNED ? 256 ** length : 0;
    const wrap = typeof scale === "number" ? timesPowerOfTen(range, scale) : scale(range);
    const scaleCode = typeof scale === "number" ? scale : rows.FIRST_CONVERSION + this.conversions.push(scale) - 1;
    const tier = !model.tiers ? LIVE : !rule ? model.tiers[id] : index > 0 ? SLOW : LIVE;
    this.drafts.push(record.dataAt, length, format, scaleCode, role, id, tier, rank, step, wrap);
  }

  /** Of the rows for one name, those of the best rank. */
  private keptRows() {
    const { drafts } = this;
    const bestRanks = new Uint8Array(QUANTITIES.length).fill(0xff);
    const competes = (at: number): boolean =>
      drafts[at + rows.ROW_ROLE] !== rows.WATCHED && drafts[at + rows.ROW_ROLE] !== rows.BACKWARD;
    for (let at = 0; at < drafts.length; at += DRAFT) {
      const id = drafts[at + rows.ROW_ID];
      if (competes(at)) bestRanks[id] = Math.min(bestRanks[id], drafts[at + DRAFT_RANK]);
    }
    const kept: number[] = [];
    const counters: number[] = [];
    const facts = { billed: 0, mainId: -1, mainStep: 0 };
    let marks: Pick<rows.Plan, "hasTariffs" | "hasPowerFactor"> = {};
    for (let at = 0; at < drafts.length; at += DRAFT) {
      const id = drafts[at + rows.ROW_ID];
      if (competes(at) && drafts[at + DRAFT_RANK] > bestRanks[id]) {
        if (drafts[at + rows.ROW_ROLE] === rows.GUESSED_COUNTER)
          kept.push(...drafts.slice(at, at + rows.ROW_ROLE), rows.WATCHED, -1, 0);
        continue;
      }
      kept.push(...drafts.slice(at, at + rows.ROW));
      if (id < 0) continue;
      if (BILLABLE.includes(id)) {
        const step = drafts[at + rows.ROW_FORMAT] === FLOAT ? 0 : Math.abs(drafts[at + DRAFT_STEP]);
        counters.push(id, step, Math.abs(drafts[at + DRAFT_WRAP]), drafts[at + DRAFT_RANK]);
      }
      if (id < BILLED_COUNT || MAIN_COUNTERS.includes(id)) facts.billed++;
      if (MAIN_COUNTERS.includes(id) && mainRankOf(id) < mainRankOf(facts.mainId)) {
        facts.mainId = id;
        facts.mainStep = drafts[at + DRAFT_STEP];
      }
      if (isTariff(id)) marks = { ...marks, hasTariffs: true };
      if (QUANTITIES[id].name.startsWith("power_factor")) marks = { ...marks, hasPowerFactor: true };
    }
    return { kept, counters, facts: { ...facts, ...marks } };
  }
}

/** Each step is short enough for one turn of a board's event loop. `isExact` is for values that are shown unstored. */
export function* planSteps(model: MbusModel, telegram: Telegram, index: number, isExact = false): Steps<rows.Plan> {
  const builder = new PlanBuilder(model, telegram, index, yield* namerFor(model, telegram, index), isExact);
  let recordsEnd = telegram.recordsAt;
  yield "";
  const ending = yield* walk(telegram, RECORDS_PER_NAMING_STEP, (record, position) => {
    builder.add(record, position);
    recordsEnd = record.end;
  });
  yield "";
  return builder.build(ending, recordsEnd);
}

export async function inTurns<T>(steps: Steps<T>): Promise<T> {
  for (;;) {
    await nextTurn();
    const step = steps.next();
    if (step.done) return step.value;
  }
}
