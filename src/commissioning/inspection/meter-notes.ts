import type { Meter } from "../../live/readings/meter.ts";
import type { Clock, Timer } from "../../platform/clock.ts";
import type { Flash } from "../../platform/flash.ts";
import { Journal } from "../../storage/journal.ts";
import { viewOf } from "../../util/bytes.ts";
import { messageOf } from "../../util/errors.ts";

// A record of the journal is the format's version, and then a row for each meter: a hash of its serial number (u32)
// and these numbers (u16). A number that is not known is FFFF.
const VERSION = 1;
export const LOCKED = 4;
export const UNLOCKS = 6;
export const UPGRADES = 8;
export const TARIFF = 10;
const ROW_BYTES = 12;
const UNKNOWN = 0xffff;
/** As many as a configuration can have, and they fit a sector. The rows of meters that have gone make room. */
const MAX_ROWS = 247;
/** Changes to many meters then cost one write. */
const SAVE_DELAY_MS = 3000;

export type NoteField = typeof LOCKED | typeof UNLOCKS | typeof UPGRADES | typeof TARIFF;

interface Site {
  readonly meters: readonly Meter[];
  readonly platform: { readonly clock: Clock };
  readonly events: { addRoutine(text: string): void };
  flash(area: "notes"): Flash;
}

function keyOf({ serial, config }: Meter): number {
  const text = serial ?? config.id;
  let key = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) key = Math.imul(key ^ text.charCodeAt(at), 0x01000193);
  return key;
}

/** What must be known of a meter after a power cut of the whole panel. It follows the serial number, not the id. */
export class MeterNotes {
  private journal: Journal | undefined;
  private record = viewOf(Uint8Array.of(VERSION));
  private timer: Timer | undefined;

  constructor(private readonly site: Site) {
    try {
      this.journal = new Journal(site.flash("notes"));
      const stored = this.journal.latest();
      if (stored?.[0] === VERSION) this.record = viewOf(stored.slice());
    } catch (error) {
      this.complain(error);
    }
  }

  /** Where the meter's row is, for `get`; 0 if it has none. */
  rowOf(meter: Meter): number {
    const { record } = this;
    const key = keyOf(meter);
    for (let row = 1, end = record.byteLength; row < end; row += ROW_BYTES)
      if (record.getInt32(row) === key) return row;
    return 0;
  }

  get(row: number, field: NoteField): number | undefined {
    const value = row ? this.record.getUint16(row + field) : UNKNOWN;
    return value === UNKNOWN ? undefined : value;
  }

  set(meter: Meter, field: NoteField, value: number | undefined): void {
    const known = this.rowOf(meter);
    if (this.get(known, field) === value) return;
    const row = known || this.addRow(meter);
    this.record.setUint16(row + field, value ?? UNKNOWN);
    this.timer ??= this.site.platform.clock.after(SAVE_DELAY_MS, () => this.save());
  }

  /** Writes what is waiting. */
  save(): void {
    if (!this.timer) return;
    this.timer.cancel();
    this.timer = undefined;
    try {
      this.journal?.append(new Uint8Array(this.record.buffer));
    } catch (error) {
      this.complain(error);
    }
  }

  private addRow(meter: Meter): number {
    let row = this.record.byteLength;
    const bytes = new Uint8Array(Math.min(row + ROW_BYTES, 1 + MAX_ROWS * ROW_BYTES));
    bytes.set(new Uint8Array(this.record.buffer));
    if (row === bytes.length) {
      const keys = this.site.meters.map(keyOf);
      for (row = 1; row + ROW_BYTES < bytes.length && keys.includes(this.record.getInt32(row)); ) row += ROW_BYTES;
    }
    this.record = viewOf(bytes.fill(0xff, row, row + ROW_BYTES));
    this.record.setInt32(row, keyOf(meter));
    return row;
  }

  private complain(error: unknown): void {
    this.site.events.addRoutine(`the meters' seals and tariffs will not outlast a restart: ${messageOf(error)}`);
  }
}
