import type { StoredFreeze } from "../../billing/ledger/stored-freeze.ts";
import type { Parts } from "../parts.ts";
import type { Bookmark } from "./bookmark.ts";

/** Gives the ledger's freezes in order, from the one after the bookmark. */
export class FreezeFeed {
  sent = 0;
  private done = 0;

  constructor(
    private readonly site: Parts<"freezer" | "events">,
    readonly bookmark: Bookmark,
  ) {
    const { sequence, timeMs } = bookmark;
    if (sequence === 0) return;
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
    this.bookmark.sequence = sequence;
    this.bookmark.timeMs = timeMs;
    this.bookmark.saveSoon();
  }
}
