import { WIDTHS } from "../../live/readings/cells.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import { SLOW } from "../../meters/shared/reading.ts";
import type { Clock } from "../../platform/clock.ts";
import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import { roundTo } from "../../util/numbers.ts";
import type * as Reply from "../replies/meters.ts";
import { jsonMembers, jsonNames } from "./cell-text.ts";
import { isoTime } from "./formats.ts";

const SERVED_IDS: readonly number[] = constant(
  QUANTITIES.map((_, id) => id).filter((id) => QUANTITIES[id].kind !== "flags"),
);
const NAMES = constant(QUANTITIES.map(({ name }) => name));

/** The members before the values. JSON has null for the infinite age of a meter that was never read. */
function headOf(meter: Meter, clock: Clock, nowMs: number): string {
  const { config } = meter;
  const head = JSON.stringify({
    id: config.id,
    name: config.name,
    model: config.model.id,
    bus: config.bus.name,
    parent: config.parent,
    unit: config.unit,
    serial: meter.serial ?? null,
    identity: meter.identity,
    medium: config.medium ?? meter.medium,
    quality: meter.quality(nowMs),
    time: isoTime(meter.timeMs(clock)),
    age: roundTo(meter.ageMs(nowMs) / 1000, 1),
  } satisfies Omit<Reply.Meter, "values" | "slow" | "alarms" | "error">);
  return head.slice(0, -1);
}

/** A meter's JSON, all of one reading. `ids` are the quantities to give. */
export function meterJsonText(meter: Meter, clock: Clock, ids = SERVED_IDS): string {
  const nowMs = clock.monotonicMs();
  const { layout, row } = meter;
  const slowNames = layout && jsonNames(layout.places, WIDTHS, layout.cells, row, ids, NAMES, layout.slowPlace);
  const tail = JSON.stringify({
    alarms: meter.alarms(nowMs).map(({ text }) => text),
    error: meter.error ?? null,
  } satisfies Pick<Reply.Meter, "alarms" | "error">);
  // Joined, as XS would copy the long text anew for each further part of a template.
  return [
    headOf(meter, clock, nowMs),
    ',"values":{',
    layout ? jsonMembers(layout.places, WIDTHS, layout.cells, row, ids, NAMES) : "",
    slowNames ? `},"slow":{"age":${roundTo(meter.ageMs(nowMs, SLOW) / 1000, 1)},"names":[${slowNames}]},` : "},",
    tail.slice(1),
  ].join("");
}

/** The quantities of a list such as "power,energy_import", each once. */
export function idsNamedIn(list: string): readonly number[] {
  const ids = list.split(",", SERVED_IDS.length).map((name) => {
    const id = SERVED_IDS.find((served) => QUANTITIES[served].name === name);
    if (id === undefined) throw new InputError(`values: there is no quantity "${name}"`);
    return id;
  });
  return ids.filter((id, at) => ids.indexOf(id) === at);
}
