import { characterMs, type LineSettings } from "../../platform/serial.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import {
  entry,
  type List,
  planReads,
  readCostMs,
  registersBetween,
  type Span,
} from "../../protocols/modbus/planner.ts";
import {
  DEVICE_FAILURE,
  IGNORED,
  ILLEGAL_ADDRESS,
  ILLEGAL_VALUE,
  type ReadFunction,
} from "../../protocols/modbus/protocol.ts";
import { printable } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { quantityId } from "../quantities.ts";
import type { Memo, ModbusVisit } from "./model.ts";
import { LIVE, type Reading, SLOW } from "./reading.ts";
import { decodeSteps, OWN_DECODER, type RegisterType, stepOf, U16 } from "./register-formats.ts";
import { wrongMeter } from "./wrong-meter.ts";

/** A quantity in one of the common formats, or a point with a decoder of its own. */
export type Point = Span & { readonly slow?: boolean } & (
    | { readonly decode?: undefined; readonly format: number; readonly id: number }
    | { decode(view: DataView, at: number, visit: ModbusVisit): void }
  );

interface Plannable<T extends Span> {
  /** Tells its plans from other tables'. */
  readonly name: string;
  readonly points: List<T>;
  /** By baud rate: the plan for a meter that takes MAX_READ and refuses nothing. Made ahead, so they lie in flash. */
  readonly usualPlans?: Readonly<Record<number, readonly number[] | undefined>>;
}

export interface RegisterTable extends Plannable<Point> {
  readonly decodeRead?: undefined;
  /** By point, for `decodeSteps`. Without them, every point has its own decoder. */
  readonly steps?: readonly number[];
}

/** A table that takes a whole reply at once. */
export interface PackedTable extends Plannable<Span> {
  /** `view` holds the points from `first` up to `end` (exclusive). Without it, the meter has refused them. */
  decodeRead(first: number, end: number, view: DataView | undefined, visit: ModbusVisit): void;
}

type Table = RegisterTable | PackedTable;

export { type RegisterType, U16 };

/** Within the protocol's 125, and what Iskra's own client keeps to. */
export const MAX_READ = 120;
const MAX_PLANS = 24;
const DOUBT = "?";
const USUAL_BAUDS = constant([2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200]);

export function registerTable(name: string, points: readonly Point[]): RegisterTable {
  const sorted = [...points].sort((a, b) => a.code - b.code || a.address - b.address);
  const planAt = (baud: number): number[] =>
    planReads(sorted, { baud, parity: "even", stopBits: 1 }, MAX_READ, () => false);
  const usualPlans = Object.fromEntries(USUAL_BAUDS.map((baud) => [baud, planAt(baud)]));
  const steps = sorted.map((point) =>
    point.decode ? OWN_DECODER : stepOf(point.address, point.format, point.id, point.slow === true),
  );
  return constant({ name, points: sorted, usualPlans, steps });
}

/** Quantities of one type that follow each other from `address` on. */
export function points(code: ReadFunction, address: number, type: RegisterType, ...names: string[]): Point[] {
  const { registers, format } = type;
  return names.map(quantityId).map((id, index): Point => {
    const span = { code, address: address + index * registers, registers };
    if (format !== undefined) return { ...span, format, id };
    return { ...span, decode: (view, at, { reading }) => reading.set(id, type.read(view, at)) };
  });
}

export function textPoint(
  code: ReadFunction,
  address: number,
  registers: number,
  field: "product" | "serial",
): Point {
  return {
    code,
    address,
    registers,
    decode(view, at, { reading }) {
      reading[field] = printable(new Uint8Array(view.buffer, view.byteOffset + at, 2 * registers)) || undefined;
    },
  };
}

export function slow(list: readonly Point[]): Point[] {
  return list.map((point) => ({ ...point, slow: true }));
}

/** A character that no other point of the model is likely to have; a clash only costs a needless split. */
function splitMark({ code, address }: Span): string {
  return String.fromCharCode(0x100 + ((address + code * 0x3000) % 0xd000));
}

/** In `memo.splits`: a split that one poll has needed, and that the next must confirm. */
function doubtMark(span: Span): string {
  return DOUBT + splitMark({ code: span.code, address: span.address + 0x6800, registers: 0 });
}

function usualPlan({ usualPlans }: Table, { baud }: LineSettings, maxRead: number): readonly number[] | undefined {
  return maxRead === MAX_READ ? usualPlans?.[baud] : undefined;
}

function planOf(table: Table, { slave, memo, plans }: ModbusVisit, maxRead: number): readonly number[] {
  const usual = memo.splits === "" && usualPlan(table, slave.line, maxRead);
  if (usual) return usual;
  const key = `${table.name} ${characterMs(slave.line)} ${maxRead} ${memo.splits}`;
  let plan = plans.get(key);
  if (!plan) {
    if (plans.size >= MAX_PLANS) plans.clear();
    plan = planReads<Span>(table.points, slave.line, maxRead, (point) => memo.splits.includes(splitMark(point)));
    plans.set(key, plan);
  }
  return plan;
}

export function planCostMs(table: Table, line: LineSettings, maxRead: number): number {
  const { points } = table;
  const ends = usualPlan(table, line, maxRead) ?? planReads<Span>(points, line, maxRead, () => false);
  return ends.reduce(
    (totalMs, end, at) => totalMs + readCostMs(line, registersBetween(points, ends[at - 1] ?? 0, end)),
    0,
  );
}

export function tableCostMs(line: LineSettings, ...tables: RegisterTable[]): number {
  return tables.reduce((totalMs, table) => totalMs + planCostMs(table, line, MAX_READ), 0);
}

/**
 * Reads a table. A read that the meter refuses is split, for good; a single refused point stays absent. One that it
 * ignores or fails at is split too, but for good only when that has helped twice running: it may have been noise.
 */
export async function readTable(table: Table, visit: ModbusVisit, maxRead = MAX_READ): Promise<void> {
  const { memo } = visit;
  const points: List<Span> = table.points;
  let ends = planOf(table, visit, maxRead);
  let doubted: Span[] | undefined;
  for (let first = 0, read = 0; read < ends.length; ) {
    const end = ends[read];
    const { code, address } = entry(points, first);
    const last = entry(points, end - 1);
    try {
      const view = await visit.master.read(visit.slave, code, address, last.address + last.registers - address);
      if (table.decodeRead) table.decodeRead(first, end, view, visit);
      else decodePoints(table, first, end, view, address, visit);
      if (memo.splits !== "" && memo.splits.includes(DOUBT)) forgetDoubts(points, first, end, memo);
    } catch (error) {
      const isRefused = isRefusedRange(error);
      if (!isRefused && !(end - first > 1 && mayBeRange(error))) throw error;
      if (end - first > 1) {
        const cut = bestCut(points, first, end);
        if (isRefused) noteSplit(entry(points, cut), memo);
        else doubted = [...(doubted ?? []), entry(points, cut)];
        ends = [cut, ...ends.slice(read)];
        read = 0;
        continue;
      }
      table.decodeRead?.(first, end, undefined, visit);
    }
    first = end;
    read++;
  }
  if (doubted) for (const span of doubted) noteDoubt(span, memo);
}

function decodePoints(
  table: RegisterTable,
  first: number,
  end: number,
  view: DataView,
  address: number,
  visit: ModbusVisit,
): void {
  const { points, steps } = table;
  const { reading } = visit;
  for (let index = first; index < end; index++) {
    if (steps) index = decodeSteps(reading.values, reading.tiers, view, address, steps, index, end);
    if (index === end) return;
    const point = entry(points, index);
    reading.tier = point.slow ? SLOW : LIVE;
    point.decode?.(view, 2 * (point.address - address), visit);
  }
}

function noteSplit(span: Span, memo: Memo): void {
  if (!memo.splits.includes(splitMark(span))) memo.splits += splitMark(span);
}

function noteDoubt(span: Span, memo: Memo): void {
  const mark = doubtMark(span);
  const isConfirmed = memo.splits.includes(mark);
  memo.splits = isConfirmed ? memo.splits.replace(mark, "") : memo.splits + mark;
  if (isConfirmed) noteSplit(span, memo);
}

function forgetDoubts(list: List<Span>, first: number, end: number, memo: Memo): void {
  for (let index = first + 1; index < end; index++)
    memo.splits = memo.splits.replace(doubtMark(entry(list, index)), "");
}

/** How some meters meet a read across registers that they lack. */
function mayBeRange(error: unknown): boolean {
  return error instanceof BusFault && (error.code === IGNORED || error.code === DEVICE_FAILURE);
}

export function isRefusedRange(error: unknown): boolean {
  return error instanceof BusFault && (error.code === ILLEGAL_ADDRESS || error.code === ILLEGAL_VALUE);
}

/** At the widest gap, the likeliest cause of a refusal; with no gap, in the middle. */
function bestCut(list: List<Span>, first: number, end: number): number {
  let cut = (first + end) >> 1;
  let widest = 0;
  for (let index = first + 1; index < end; index++) {
    const before = entry(list, index - 1);
    const gap = entry(list, index).address - before.address - before.registers;
    if (gap > widest) [cut, widest] = [index, gap];
  }
  return cut;
}

/** A device that gives no model name is taken for the configured meter only if it shows mains where that has it. */
export function requireNameOrMains({ product, values }: Reading, expected: string): void {
  const frequency = values[quantityId("frequency")];
  const hasMains = (frequency > 40 && frequency < 70) || values[quantityId("voltage_l1")] > 40;
  if (!product && !hasMains) throw wrongMeter("a device with no model name and no mains voltage", expected);
}
