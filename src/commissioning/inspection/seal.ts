import type { Meter } from "../../live/readings/meter.ts";
import { noticeOf, setNotice } from "../../live/readings/notices.ts";
import { quantityId } from "../../meters/quantities.ts";
import { constant } from "../../util/constant.ts";
import { LOCKED, type MeterNotes, type NoteField, UNLOCKS, UPGRADES } from "./meter-notes.ts";

interface Part {
  readonly field: NoteField;
  readonly id: number;
  describe(value: number, was: number): string;
}

interface Log {
  add(text: string): void;
  addRoutine(text: string): void;
}

const TOPIC = "seal";
const PARTS = constant<Part[]>([
  { field: LOCKED, id: quantityId("mid_locked"), describe: (value) => (value ? "now locked" : "now unlocked") },
  { field: UNLOCKS, id: quantityId("mid_unlocks"), describe: (value, was) => `unlock count ${value} (was ${was})` },
  {
    field: UPGRADES,
    id: quantityId("firmware_upgrades"),
    describe: (value, was) => `firmware upgrade count ${value} (was ${was})`,
  },
]);

export function hasSeal(meter: Meter): boolean {
  return !Number.isNaN(meter.value(PARTS[0].id));
}

export function isSealChanged(meter: Meter): boolean {
  return noticeOf(meter, TOPIC) !== undefined;
}

/** Holds a meter's MID seal against its `row` of the notes, and notes it at first sight. */
export function checkSeal(meter: Meter, notes: MeterNotes, row: number, events: Log): void {
  let changes = "";
  for (let at = 0; at < PARTS.length; at++) {
    const { field, id, describe } = PARTS[at];
    const value = meter.value(id);
    const was = notes.get(row, field);
    if (value === was || Number.isNaN(value)) continue;
    if (was === undefined) notes.set(meter, field, value);
    else changes += `${changes && ", "}${describe(value, was)}`;
  }
  const text = changes && `The MID seal has changed: ${changes}. Find out why before you bill from this meter`;
  if (text === (noticeOf(meter, TOPIC)?.text ?? "")) return;
  setNotice(meter, TOPIC, text ? { kind: "setup", text } : undefined);
  if (text) events.addRoutine(`${meter.config.id}: ${text}`);
}

/** Takes the seal as the meter has it now for the right one. */
export function acceptSeal(meter: Meter, notes: MeterNotes, events: Log): void {
  if (!isSealChanged(meter)) return;
  for (const { field, id } of PARTS) if (!Number.isNaN(meter.value(id))) notes.set(meter, field, meter.value(id));
  notes.save();
  setNotice(meter, TOPIC, undefined);
  events.add(`${meter.config.id}: the change of its MID seal was accepted`);
}
