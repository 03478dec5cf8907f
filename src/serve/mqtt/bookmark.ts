import { Journal } from "../../storage/journal.ts";
import { viewOf } from "../../util/bytes.ts";
import { messageOf } from "../../util/errors.ts";
import type { Parts } from "../parts.ts";

/** A record is its version, then the sequence number and the time of a freeze, and from version 2 on the key. */
const FORMAT = 2;
const SEQUENCE_AT = 1;
const TIME_AT = 9;
const KEY_AT = 17;
const RECORD_BYTES = 21;

/** What MQTT keeps in flash: the last freeze that the broker acknowledged, and a key that is this gateway's alone. */
export class Bookmark {
  sequence = 0;
  timeMs = 0;
  readonly key: number;
  private readonly journal: Journal;
  private isSaved = true;

  constructor(private readonly site: Parts<"flash" | "platform">) {
    this.journal = new Journal(site.flash("mqtt"));
    const record = this.journal.latest();
    const format = record?.length === (record?.[0] === 1 ? KEY_AT : RECORD_BYTES) ? record[0] : 0;
    if (record && (format === 1 || format === FORMAT)) {
      this.sequence = viewOf(record).getFloat64(SEQUENCE_AT);
      this.timeMs = viewOf(record).getFloat64(TIME_AT);
    }
    this.key = record && format === FORMAT ? viewOf(record).getUint32(KEY_AT) : Math.floor(Math.random() * 2 ** 32);
    if (format !== FORMAT) this.saveSoon();
  }

  saveSoon(): void {
    this.isSaved = false;
    // The journal may have to erase a sector, which needs all of a board's turn.
    this.site.platform.clock.after(0, () => this.save());
  }

  save(): void {
    if (this.isSaved) return;
    this.isSaved = true;
    const record = new Uint8Array(RECORD_BYTES);
    record[0] = FORMAT;
    viewOf(record).setFloat64(SEQUENCE_AT, this.sequence);
    viewOf(record).setFloat64(TIME_AT, this.timeMs);
    viewOf(record).setUint32(KEY_AT, this.key);
    try {
      this.journal.append(record);
    } catch (error) {
      // It costs no more than repeats after a restart.
      this.site.platform.log(`MQTT: cannot store which freeze was sent last: ${messageOf(error)}`);
    }
  }
}
