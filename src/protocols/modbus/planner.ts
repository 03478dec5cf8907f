import { characterMs, type LineSettings } from "../../platform/serial.ts";
import type { ReadFunction } from "./protocol.ts";
import { frameGapMs, READ_REPLY_OVERHEAD, READ_REQUEST_BYTES } from "./rtu.ts";

/** Registers that must be read together. Lists of spans are sorted by function, then address. */
export interface Span {
  readonly code: ReadFunction;
  readonly address: number;
  readonly registers: number;
}

/** An array, or a table that makes each entry when it is asked for. */
export interface List<T> {
  readonly length: number;
  at(index: number): T | undefined;
}

export function entry<T>(list: List<T>, index: number): T {
  const found = list.at(index);
  if (found === undefined) throw new RangeError(`there is no entry ${index}`);
  return found;
}

/** What the planner takes a meter to think before it answers. */
const METER_DELAY_MS = 20;

/** The wire time of one read, with the gap before it. */
export function readCostMs(line: LineSettings, registers: number): number {
  const bytes = READ_REQUEST_BYTES + READ_REPLY_OVERHEAD + 2 * registers;
  return frameGapMs(line) + METER_DELAY_MS + bytes * characterMs(line);
}

/** The length of the read that takes the spans from `first` up to `end` (exclusive). */
export function registersBetween(spans: List<Span>, first: number, end: number): number {
  const last = entry(spans, end - 1);
  return last.address + last.registers - entry(spans, first).address;
}

/**
 * Groups spans into the reads that cost the least wire time, and gives the index at which each read ends
 * (exclusive). Reading across a gap is worth it when the gap costs less than another request.
 */
export function planReads<T extends Span>(
  spans: List<T>,
  line: LineSettings,
  maxRegisters: number,
  mustStartRead: (span: T) => boolean,
): number[] {
  const requestMs = readCostMs(line, 0);
  const registerMs = 2 * characterMs(line);
  // Indexed by span: the cheapest way to read it and all after it, and where its own read then ends.
  const costMs = new Float64Array(spans.length + 1).fill(Infinity, 0, spans.length);
  const ends = new Uint16Array(spans.length);
  // A read never gains by ending inside a run of adjoining spans, unless it is full.
  const nextStop = new Uint16Array(spans.length);
  const starts = new Uint16Array(spans.length);
  const limits = new Uint32Array(spans.length);
  const joins = new Uint8Array(spans.length + 1);
  for (let index = 0, code = 0; index < spans.length; index++) {
    const span = entry(spans, index);
    starts[index] = span.address;
    limits[index] = span.address + span.registers;
    joins[index] = span.code === code && !mustStartRead(span) ? 1 : 0;
    code = span.code;
  }

  for (let first = spans.length - 1; first >= 0; first--) {
    nextStop[first] = joins[first + 1] && starts[first + 1] === limits[first] ? nextStop[first + 1] : first;
    for (let from = first; from === first || joins[from]; from = nextStop[from] + 1) {
      let last = nextStop[from];
      while (last >= from && last > first && limits[last] - starts[first] > maxRegisters) last--;
      if (last < from) break;
      const totalMs = requestMs + registerMs * (limits[last] - starts[first]) + costMs[last + 1];
      if (totalMs < costMs[first]) [costMs[first], ends[first]] = [totalMs, last + 1];
      if (last < nextStop[from]) break;
    }
  }

  const plan: number[] = [];
  for (let first = 0; first < spans.length; first = ends[first]) plan.push(ends[first]);
  return plan;
}
