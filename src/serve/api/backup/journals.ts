import { restoredCounts } from "../../../live/polling/pulse-counters.ts";
import type { FlashArea } from "../../../platform/flash.ts";
import { Journal } from "../../../storage/journal.ts";
import { constant } from "../../../util/constant.ts";
import type { Steps } from "../../../util/steps.ts";
import type { Parts } from "../../parts.ts";

/** A backup has the latest record of each. The order is part of its format. */
export const JOURNALS: readonly FlashArea[] = constant<FlashArea[]>(["pulses", "mqtt", "notes"]);

/** By their index in JOURNALS. */
export type JournalRecords = (Uint8Array | undefined)[];

function journalOf(site: Parts<"flash">, area: FlashArea): Journal | undefined {
  try {
    return new Journal(site.flash(area));
  } catch (error) {
    // A board that was flashed before it had this partition works without it.
    if (area === "notes") return undefined;
    throw error;
  }
}

export function latestRecord(site: Parts<"flash">, area: FlashArea): Uint8Array | undefined {
  return journalOf(site, area)?.latest();
}

/** While their owners are stopped. An append may erase a sector, which takes a whole turn. */
export function* restoreJournals(site: Parts<"flash">, records: JournalRecords): Steps {
  for (let index = 0; index < JOURNALS.length; index++) {
    let record = records[index];
    const journal = record && journalOf(site, JOURNALS[index]);
    if (!record || !journal) continue;
    yield "";
    if (JOURNALS[index] === "pulses") record = restoredCounts(record, journal.latest());
    yield "";
    journal.append(record);
    yield "";
  }
}
