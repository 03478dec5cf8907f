import { BusFault } from "../../protocols/line/fault.ts";
import { READ_HOLDING, READ_INPUT, type ReadFunction } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { nextTurn } from "../../util/next-turn.ts";
import { timesPowerOfTen } from "../../util/numbers.ts";
import { findQuantity, quantityId } from "../quantities.ts";
import type { Memo, ModbusVisit } from "../shared/model.ts";
import { LIVE } from "../shared/reading.ts";
import { isRefusedRange, MAX_READ } from "../shared/register-table.ts";

/** Counters 0..3 are n1..n4, which cannot be reset; 4..19 are the manual's counters 1..16. */
export const COUNTERS = 20;
export const FIXED_COUNTERS = 4;
export const COUNTER_BLOCK_REGISTERS = 62;
export const SETTINGS_REGISTERS = 4 * COUNTERS;
export const COUNTER_BLOCK = 400;
export const SETTINGS = 421;
const MAX_READ_REGISTER = 99;
const ALL_TARIFFS = 0x3f;

const ERRORS = quantityId("flags_errors");
const TARIFF = quantityId("tariff");
const FIRST_UNNAMED = quantityId("counter_n1");
const STEMS = constant(["", "energy", "reactive_energy", "apparent_energy"]);

// `memo.setup` holds a character for each counter's quantity, one for each fixed counter's twin, and the longest read.
const NONE = 0x21;
const TWINS_AT = COUNTERS;
const MAX_READ_AT = COUNTERS + FIXED_COUNTERS;

function stored(setup: string, at: number): number | undefined {
  const code = setup.charCodeAt(at);
  return code > NONE ? code - NONE - 1 : undefined;
}

export function quantityOfCounter(memo: Memo, counter: number): number | undefined {
  return stored(memo.setup, counter);
}

/** A resettable counter that counts what a fixed one does. */
export function twinOf(memo: Memo, counter: number): number | undefined {
  return counter < FIXED_COUNTERS ? stored(memo.setup, TWINS_AT + counter) : undefined;
}

export function maxReadOf(memo: Memo): number {
  return stored(memo.setup, MAX_READ_AT) ?? MAX_READ;
}

function halvingMark(start: number): string {
  return String.fromCharCode(0xe000 + start);
}

function halvings({ splits }: Memo, start: number): number {
  return splits === "" ? 0 : splits.split(halvingMark(start)).length - 1;
}

/** Reads a run of registers into a copy, in halves where the meter refuses it whole. Halves keep pairs together. */
export async function readBlock(
  visit: ModbusVisit,
  code: ReadFunction,
  start: number,
  count: number,
  take?: (block: DataView, visit: ModbusVisit) => void,
): Promise<DataView> {
  const { master, slave, memo } = visit;
  const bytes = new Uint8Array(2 * count);
  let size = count >> halvings(memo, start);
  for (let done = 0; done < count; ) {
    const length = Math.min(count - done, Math.max(2, size & ~1), maxReadOf(memo) & ~1);
    try {
      const part = await master.read(slave, code, start + done, length);
      bytes.set(new Uint8Array(part.buffer, part.byteOffset, part.byteLength), 2 * done);
      done += length;
    } catch (error) {
      if (!isRefusedRange(error) || length <= 2) throw error;
      size >>= 1;
    }
  }
  while (count >> halvings(memo, start) > size) memo.splits += halvingMark(start);
  const block = new DataView(bytes.buffer);
  take?.(block, visit);
  return block;
}

/** The tariffs that a counter selects. Meters that were made for two or four tariffs say "all" with fewer bits. */
function tariffsOf(settings: DataView, counter: number): number {
  const tariffs = settings.getUint16(8 * counter + 6);
  const isAll = (tariffs & 0x0f) === 0x0f || tariffs === 0 || (counter < FIXED_COUNTERS && tariffs === 0x03);
  return isAll ? ALL_TARIFFS : tariffs;
}

/** A resettable counter that counts the same in the same steps; if there is one, with the very same tariff bits. */
function findTwin(settings: DataView, fixed: number): number | undefined {
  let alike: number | undefined;
  for (let twin = FIXED_COUNTERS; twin < COUNTERS; twin++) {
    if (settings.getUint32(8 * twin) !== settings.getUint32(8 * fixed)) continue;
    if (settings.getUint16(8 * twin + 4) !== settings.getUint16(8 * fixed + 4)) continue;
    if (settings.getUint16(8 * twin + 6) === settings.getUint16(8 * fixed + 6)) return twin;
    if (tariffsOf(settings, twin) === tariffsOf(settings, fixed)) alike ??= twin;
  }
  return alike;
}

/** The name for what a counter's settings make it count, if there is one. */
function nameOf(settings: DataView, counter: number): string | undefined {
  const parameter = settings.getUint16(8 * counter);
  const configuration = settings.getUint16(8 * counter + 2);
  const tariffs = tariffsOf(settings, counter);
  const kind = parameter & 3;
  const phase = (parameter >> 2) & 3;
  if (kind === 0 || parameter & ~0x2f) return undefined;

  // By quadrant alone, as in the manual's table 4. What "reverse energy flow" (40151) does to them is not known.
  const quadrants = configuration & 0x0f;
  const imports = kind === 2 ? 0b0011 : 0b1001;
  const exports = imports ^ 0b1111;
  let way: string;
  if (quadrants === 0x0f && (kind === 3 || configuration & 0x10)) way = kind === 3 ? "" : "_total";
  else if (quadrants === imports || quadrants === exports) way = quadrants === imports ? "_import" : "_export";
  else return undefined;

  const isAllTariffs = tariffs === ALL_TARIFFS;
  const tariff = isAllTariffs ? "" : `_t${Math.log2(tariffs) + 1}`;
  // Bills rest on the fixed counters, so a resettable one never passes for a total.
  const partial = counter >= FIXED_COUNTERS && isAllTariffs && !phase ? "_partial" : "";
  return `${STEMS[kind]}${way}${phase ? `_l${phase}` : ""}${tariff}${partial}`;
}

/** Learns what each counter counts. One that has no name of ours, or whose name is taken, is `counter_7` or the like. */
export async function readCounterSetup(visit: ModbusVisit): Promise<void> {
  const { master, slave, memo } = visit;
  const offered = await master.read(slave, READ_INPUT, MAX_READ_REGISTER, 1).then(
    (view) => view.getUint16(0),
    (error: unknown) => (isRefusedRange(error) ? 0 : Promise.reject(error)),
  );
  const settings = await readBlock(visit, READ_HOLDING, SETTINGS, SETTINGS_REGISTERS);

  const cells: (number | undefined)[] = [];
  for (let counter = 0; counter < COUNTERS; counter++) {
    const id = findQuantity(nameOf(settings, counter) ?? "");
    const isUsed = settings.getUint16(8 * counter) !== 0;
    cells.push(id !== undefined && !cells.includes(id) ? id : isUsed ? FIRST_UNNAMED + counter : undefined);
  }
  await nextTurn();
  for (let fixed = 0; fixed < FIXED_COUNTERS; fixed++) cells.push(findTwin(settings, fixed));
  cells.push(offered >= 8 ? Math.min(offered, MAX_READ) : MAX_READ);
  memo.setup = String.fromCharCode(...cells.map((cell) => (cell === undefined ? NONE : NONE + 1 + cell)));
}

export function countIn(block: DataView, counter: number): number {
  return block.getInt32(12 + 4 * counter);
}

/** Counts as Wh, varh or VAh. A named counter has one direction, whichever sign the meter gives it. */
export function energyOf(block: DataView, counter: number, count: number, id: number): number {
  const exponent = block.getInt16(counter < FIXED_COUNTERS ? 2 + 2 * counter : 84 + 2 * counter);
  if (exponent < -3 || exponent > 6) throw new BusFault("unexpected", `a counter has the exponent ${exponent}`);
  return timesPowerOfTen(id >= FIRST_UNNAMED ? count : Math.abs(count), exponent);
}

function takeCounters(block: DataView, { memo, reading }: ModbusVisit): void {
  reading.tier = LIVE;
  reading.set(ERRORS, block.getUint16(0));
  reading.set(TARIFF, block.getUint16(10) || Number.NaN);
  const { setup } = memo;
  for (let counter = 0; counter < COUNTERS; counter++) {
    const id = stored(setup, counter);
    if (id !== undefined) reading.set(id, energyOf(block, counter, countIn(block, counter), id));
  }
}

/** Reads all counters with their exponents, in one request where the meter allows it. */
export function readCounters(visit: ModbusVisit): Promise<DataView> {
  visit.reading.countedAtMs = visit.master.line.clock.monotonicMs();
  return readBlock(visit, READ_INPUT, COUNTER_BLOCK, COUNTER_BLOCK_REGISTERS, takeCounters);
}

/** Whether all counters come in one reply, and so from one moment. */
export function readsCountersAtOnce(memo: Memo): boolean {
  return maxReadOf(memo) >= COUNTER_BLOCK_REGISTERS && halvings(memo, COUNTER_BLOCK) === 0;
}
