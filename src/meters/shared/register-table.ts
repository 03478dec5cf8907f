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
import { ILLEGAL_ADDRESS, ILLEGAL_VALUE, type ReadFunction } from "../../protocols/modbus/protocol.ts";
import { printable } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { quantityId } from "../quantities.ts";
import type { ModbusVisit } from "./model.ts";
import { LIVE, type Reading, SLOW } from "./reading.ts";
import { wrongMeter } from "./wrong-meter.ts";

export interface Point extends Span {
  readonly slow?: boolean;
  decode(view: DataView, at: number, visit: ModbusVisit): void;
}

export interface RegisterType {
  readonly registers: number;
  /** NaN where the meter marks the value as absent. */
  read(view: DataView, at: number): number;
}

export interface RegisterTable {
  /** Tells its plans from other tables'. */
  readonly name: string;
  readonly points: List<Point>;
  /** By baud rate: the plan for a meter that takes MAX_READ and refuses nothing. Made ahead, so they lie in flash. */
  readonly usualPlans?: Readonly<Record<number, readonly number[] | undefined>>;
}

export const U16: RegisterType = constant({ registers: 1, read: (view, at) => view.getUint16(at) });
/** Within the protocol's 125, and what Iskra's own client keeps to. */
export const MAX_READ = 120;
const MAX_PLANS = 24;
const USUAL_BAUDS = constant([2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200]);

export function registerTable(name: string, points: readonly Point[]): RegisterTable {
  const sorted = [...points].sort((a, b) => a.code - b.code || a.address - b.address);
  const planAt = (baud: number): number[] =>
    planReads(sorted, { baud, parity: "even", stopBits: 1 }, MAX_READ, () => false);
  const usualPlans = Object.fromEntries(USUAL_BAUDS.map((baud) => [baud, planAt(baud)]));
  return constant({ name, points: sorted, usualPlans });
}

/** Quantities of one type that follow each other from `address` on. */
export function points(code: ReadFunction, address: number, type: RegisterType, ...names: string[]): Point[] {
  return names.map(quantityId).map((id, index) => ({
    code,
    address: address + index * type.registers,
    registers: type.registers,
    decode: (view, at, { reading }) => reading.set(id, type.read(view, at)),
  }));
}

export function textPoint(
  code: ReadFunction,
  address: number,
  registers: number,
  field: "product" | "serial",
): Point {
  const decode: Point["decode"] = (view, at, { reading }) => {
    reading[field] = printable(new Uint8Array(view.buffer, view.byteOffset + at, 2 * registers)) || undefined;
  };
  return { code, address, registers, decode };
}

export function slow(list: readonly Point[]): Point[] {
  return list.map((point) => ({ ...point, slow: true }));
}

/** A character that no other point of the model is likely to have; a clash only costs a needless split. */
function splitMark({ code, address }: Span): string {
  return String.fromCharCode(0x100 + ((address + code * 0x3000) % 0xd000));
}

function usualPlan(
  { usualPlans }: RegisterTable,
  { baud }: LineSettings,
  maxRead: number,
): readonly number[] | undefined {
  return maxRead === MAX_READ ? usualPlans?.[baud] : undefined;
}

function planOf(table: RegisterTable, { slave, memo, plans }: ModbusVisit, maxRead: number): readonly number[] {
  const usual = memo.splits === "" && usualPlan(table, slave.line, maxRead);
  if (usual) return usual;
  const key = `${table.name} ${characterMs(slave.line)} ${maxRead} ${memo.splits}`;
  let plan = plans.get(key);
  if (!plan) {
    if (plans.size >= MAX_PLANS) plans.clear();
    plan = planReads(table.points, slave.line, maxRead, (point) => memo.splits.includes(splitMark(point)));
    plans.set(key, plan);
  }
  return plan;
}

export function planCostMs(table: RegisterTable, line: LineSettings, maxRead: number): number {
  const { points } = table;
  const ends = usualPlan(table, line, maxRead) ?? planReads(points, line, maxRead, () => false);
  return ends.reduce(
    (totalMs, end, at) => totalMs + readCostMs(line, registersBetween(points, ends[at - 1] ?? 0, end)),
    0,
  );
}

export function tableCostMs(line: LineSettings, ...tables: RegisterTable[]): number {
  return tables.reduce((totalMs, table) => totalMs + planCostMs(table, line, MAX_READ), 0);
}

/** Reads a table. A read that the meter refuses is split, for good; a single refused point stays absent. */
export async function readTable(table: RegisterTable, visit: ModbusVisit, maxRead = MAX_READ): Promise<void> {
  const { points } = table;
  const ends = planOf(table, visit, maxRead).slice();
  for (let first = 0; ends.length > 0; ) {
    const end = ends[0];
    const { code, address } = entry(points, first);
    try {
      const view = await visit.master.read(visit.slave, code, address, registersBetween(points, first, end));
      for (let index = first; index < end; index++) {
        const point = entry(points, index);
        visit.reading.tier = point.slow ? SLOW : LIVE;
        point.decode(view, 2 * (point.address - address), visit);
      }
    } catch (error) {
      if (!isRefusedRange(error)) throw error;
      if (end - first > 1) {
        const cut = bestCut(points, first, end);
        const mark = splitMark(entry(points, cut));
        if (!visit.memo.splits.includes(mark)) visit.memo.splits += mark;
        ends.unshift(cut);
        continue;
      }
    }
    first = end;
    ends.shift();
  }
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
