import type { Flash } from "../platform/flash.ts";
import type { Platform } from "../platform/platform.ts";
import { viewOf } from "../util/bytes.ts";
import { messageOf } from "../util/errors.ts";
import { textOf } from "../util/text-reader.ts";
import { Journal } from "./journal.ts";

export interface LoggedEvent {
  /** Undefined if the clock was not set. */
  readonly timeMs: number | undefined;
  readonly text: string;
}

const MAX_CHARACTERS = 200;
const TIME_BYTES = 4;
/** A burst of this many routine events is kept, and then one in this time. */
const ROUTINE_BURST = 20;
const ROUTINE_EVERY_MS = 600_000;

/** What happened to the gateway. It is kept in flash, so that it tells what went before a restart. */
export class EventLog {
  /** Hears of each event, also of those that are not kept. */
  onEvent: ((text: string) => void) | undefined;
  private readonly journal: Journal;
  private routineDueAtMs = -Infinity;

  constructor(
    flash: Flash,
    private readonly platform: Pick<Platform, "clock" | "encode">,
  ) {
    this.journal = new Journal(flash);
  }

  add(text: string): void {
    const bytes = this.platform.encode(text.slice(0, MAX_CHARACTERS));
    const record = new Uint8Array(TIME_BYTES + bytes.length);
    viewOf(record).setUint32(0, (this.platform.clock.wallMs() ?? 0) / 1000);
    record.set(bytes, TIME_BYTES);
    this.onEvent?.(text);
    try {
      this.journal.append(record);
    } catch (error) {
      // A full disk must not undo the deed that is being logged.
      this.onEvent?.(`the event log cannot be written: ${messageOf(error)}`);
    }
  }

  /** For what may happen without end, such as a loose cable: it must not wear out the flash. */
  addRoutine(text: string): void {
    const nowMs = this.platform.clock.monotonicMs();
    if (this.routineDueAtMs > nowMs) {
      this.onEvent?.(text);
      return;
    }
    this.routineDueAtMs =
      Math.max(this.routineDueAtMs, nowMs - ROUTINE_BURST * ROUTINE_EVERY_MS) + ROUTINE_EVERY_MS;
    this.add(text);
  }

  /** Oldest first. */
  *recent(count: number): Generator<LoggedEvent> {
    for (const record of this.journal.recent(count)) {
      const text = textOf(record.subarray(TIME_BYTES));
      yield { timeMs: 1000 * viewOf(record).getUint32(0) || undefined, text };
    }
  }
}
