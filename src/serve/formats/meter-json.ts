import { type Meter, type Snapshot, shown } from "../../live/readings/meter.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import { SLOW } from "../../meters/shared/reading.ts";
import type { Clock } from "../../platform/clock.ts";
import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import { roundTo } from "../../util/numbers.ts";
import type * as Reply from "../replies/meters.ts";
import { isoTime } from "./formats.ts";

const SERVED_IDS: readonly number[] = constant(
  QUANTITIES.map((_, id) => id).filter((id) => QUANTITIES[id].kind !== "flags"),
);
const PIECE_CHARACTERS = 300;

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
    quality: meter.quality(nowMs),
    time: isoTime(meter.timeMs(clock)),
    age: roundTo(meter.ageMs(nowMs) / 1000, 1),
  } satisfies Omit<Reply.Meter, "values" | "slow" | "alarms" | "error">);
  return `${head.slice(0, -1)},"values":{`;
}

/**
 * A meter's JSON in pieces, all of the reading that it had at the start. `ids` are the quantities to give. It is no
 * generator, since a suspended one costs XS more than a piece does.
 */
export class MeterJson implements IterableIterator<string> {
  private readonly snapshot: Snapshot | undefined;
  private readonly slowAgeS: number;
  private head: string;
  private tail: string;
  private at = 0;
  private separator = "";
  private slowNames = "";

  constructor(
    meter: Meter,
    clock: Clock,
    private readonly ids = SERVED_IDS,
  ) {
    const nowMs = clock.monotonicMs();
    this.snapshot = meter.snapshot();
    this.slowAgeS = roundTo(meter.ageMs(nowMs, SLOW) / 1000, 1);
    this.head = headOf(meter, clock, nowMs);
    this.tail = JSON.stringify({
      alarms: meter.alarms(nowMs).map(({ text }) => text),
      error: meter.error ?? null,
    } satisfies Pick<Reply.Meter, "alarms" | "error">);
  }

  [Symbol.iterator](): this {
    return this;
  }

  next(): IteratorResult<string, undefined> {
    const value = this.takeHead() || this.takeValues() || this.takeTail();
    return value ? { done: false, value } : { done: true, value: undefined };
  }

  private takeHead(): string {
    const { head } = this;
    this.head = "";
    return head;
  }

  private takeValues(): string {
    if (!this.snapshot) return "";
    const { layout, cells } = this.snapshot;
    const { ids } = this;
    let piece = "";
    for (let length = 0; this.at < ids.length && length < PIECE_CHARACTERS; ) {
      const id = ids[this.at++];
      const value = layout.get(0, id, cells);
      if (Number.isNaN(value)) continue;
      const { name } = QUANTITIES[id];
      const member = `${this.separator}"${name}":${Number.isFinite(value) ? shown(id, value) : null}`;
      piece += member;
      length += member.length;
      this.separator = ",";
      if (layout.isSlow(id)) this.slowNames += `,"${name}"`;
    }
    return piece;
  }

  private takeTail(): string {
    const { tail, slowNames } = this;
    const slow = slowNames && `"slow":{"age":${this.slowAgeS},"names":[${slowNames.slice(1)}]},`;
    this.tail = "";
    return tail && `},${slow}${tail.slice(1)}`;
  }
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
