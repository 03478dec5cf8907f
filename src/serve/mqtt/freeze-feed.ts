import type { StoredFreeze } from "../../billing/ledger/stored-freeze.ts";
import { Journal } from "../../storage/journal.ts";
import { viewOf } from "../../util/bytes.ts";
import { messageOf } from "../../util/errors.ts";
import type { Parts } from "../parts.ts";

/** A record is this version, then the sequence number and the time of the last freeze that was acknowledged. */
const FORMAT = 1;
const SEQUENCE_AT = 1;
const TIME_AT = 9;
const RECORD_BYTES = 17;

/** Gives the ledger's freezes in order, and keeps in flash how far the broker has acknowledged them. */
export class FreezeFeed {
  sent = 0;
  private readonly journal: Journal;
  private done = 0;
  private unsaved: Uint8Array | undefined;

  constructor(private readonly site: Parts<"freezer" | "flash" | "events" | "platform">) {
    this.journal = new Journal(site.flash("mqtt"));
    const record = this.journal.latest();
    if (record?.length !== RECORD_BYTES || record[0] !== FORMAT) return;
    const [sequence, timeMs] = [SEQUENCE_AT, TIME_AT].map((at) => viewOf(record).getFloat64(at));
    // A ledger that was begun anew counts from 1 again, and all of it is still to be sent.
    const known = site.freezer.history.after(sequence - 1);
    if (known && (known.sequence > sequence || known.timeMs === timeMs)) this.done = sequence;
  }

  get hasMore(): boolean {
    return this.site.freezer.history.latestSequence > this.done;
  }

  get waiting(): number {
    return this.hasMore ? this.site.freezer.history.countAfter(this.done) : 0;
  }

  next(): StoredFreeze | undefined {
    const { history } = this.site.freezer;
    const freeze = history.after(this.done);
    if (!freeze) this.done = history.latestSequence;
    return freeze;
  }

  passOver({ sequence }: StoredFreeze, reason: string): void {
    this.done = sequence;
    this.site.events.add(`MQTT: freeze ${sequence} cannot be sent: ${reason}`);
  }

  acknowledge({ sequence, timeMs }: StoredFreeze): void {
    this.done = sequence;
    this.sent++;
    const record = new Uint8Array(RECORD_BYTES);
    record[0] = FORMAT;
    viewOf(record).setFloat64(SEQUENCE_AT, sequence);
    viewOf(record).setFloat64(TIME_AT, timeMs);
    this.unsaved = record;
    // The journal may have to erase a sector, which needs all of a board's turn.
    this.site.platform.clock.after(0, () => this.save());
  }

  save(): void {
    const { unsaved } = this;
    this.unsaved = undefined;
    try {
      if (unsaved) this.journal.append(unsaved);
    } catch (error) {
      // It costs no more than repeats after a restart.
      this.site.platform.log(`MQTT: cannot store which freeze was sent last: ${messageOf(error)}`);
    }
  }
}
