import type { Span } from "../../protocols/modbus/planner.ts";
import type { ReadFunction } from "../../protocols/modbus/protocol.ts";
import type { ModbusVisit } from "../shared/model.ts";
import type { PackedTable } from "../shared/register-table.ts";
import { addressAt, CODE_AT, flagsAt, HOLDS_NEXT, limitAt, ROW_BYTES, rowCount } from "./rows.ts";

/** A character for each wanted row, but for those that the row before holds in its read. A string costs XS one slot. */
export function leadersOf(rows: DataView, isWanted: (index: number) => boolean): string {
  let leaders = "";
  for (let index = 0, count = rowCount(rows); index < count; index++) {
    const isHeld = index > 0 && flagsAt(rows, index - 1) & HOLDS_NEXT;
    // From 1, since a NUL ends a string in C.
    if (!isHeld && isWanted(index)) leaders += String.fromCharCode(1 + index);
  }
  return leaders;
}

export function leaderAt(leaders: string, turn: number): number {
  return leaders.charCodeAt(turn) - 1;
}

/** Takes the rows that one reply holds. */
export type TakeRows = (leaders: string, view: DataView | undefined, visit: ModbusVisit) => void;

/** Some of a profile's rows, as a table for the planner. */
export class RowTable implements PackedTable {
  readonly points = this;
  readonly length: number;

  constructor(
    readonly name: string,
    private readonly rows: DataView,
    private readonly leaders: string,
    private readonly take?: TakeRows,
  ) {
    this.length = leaders.length;
  }

  at(turn: number): Span {
    const { rows } = this;
    const first = leaderAt(this.leaders, turn);
    const address = addressAt(rows, first);
    let last = first;
    while (flagsAt(rows, last) & HOLDS_NEXT) last++;
    const code = rows.getUint8(ROW_BYTES * first + CODE_AT) as ReadFunction;
    return { code, address, registers: limitAt(rows, last) - address };
  }

  decodeRead(first: number, end: number, view: DataView | undefined, visit: ModbusVisit): void {
    this.take?.(this.leaders.slice(first, end), view, visit);
  }
}

/** Calls `take` with each row of a reply and its place there. */
export function eachRow(rows: DataView, leaders: string, take: (index: number, at: number) => void): void {
  const start = addressAt(rows, leaderAt(leaders, 0));
  for (let turn = 0; turn < leaders.length; turn++) {
    for (let index = leaderAt(leaders, turn), flags = HOLDS_NEXT; flags & HOLDS_NEXT; index++) {
      flags = flagsAt(rows, index);
      take(index, 2 * (addressAt(rows, index) - start));
    }
  }
}
