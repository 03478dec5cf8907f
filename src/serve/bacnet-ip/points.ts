import type { Meter } from "../../live/readings/meter.ts";
import { findQuantity, QUANTITIES } from "../../meters/quantities.ts";
import { BILLABLE, billedIds } from "../../meters/shared/counters.ts";
import { ANALOG_INPUT, LARGE_ANALOG_VALUE, objectId } from "../../protocols/bacnet/protocol.ts";
import { constant } from "../../util/constant.ts";
import { ALARMS, FIRST_VALUE, FREEZE_METHOD, FROZEN, NUMBERED, NUMBERS_PER_UNIT, QUALITY } from "./numbers.ts";

/** An object that a meter may have. */
export interface Point {
  readonly type: number;
  readonly number: number;
  /** Follows the meter's id and a dot in the object's name. */
  readonly name: string;
  readonly source: "live" | "frozen" | "quality" | "alarms" | "method" | "time";
  /** The quantity, or -1 for what every meter has. */
  readonly id: number;
  readonly units: number;
  /** The least change that is notified. 0: any. */
  readonly increment: number;
}

type Measure = readonly [units: number, increment: number];

const PLAIN: Measure = constant([95, 0]);
const POWER_FACTOR: Measure = constant([15, 0.01]);
const HUMIDITY: Measure = constant([29, 1]);
const MEASURES: Readonly<Record<string, Measure | undefined>> = constant({
  Wh: [18, 100],
  varh: [203, 100],
  VAh: [239, 100],
  m3: [80, 0.01],
  kg: [39, 10],
  s: [73, 3600],
  V: [5, 1],
  A: [3, 0.1],
  W: [47, 50],
  var: [11, 50],
  VA: [8, 50],
  Hz: [27, 0.05],
  "°": [14, 1],
  "%": [98, 0.5],
  "m3/h": [135, 0.01],
  "°C": [62, 0.2],
  K: [121, 0.2],
  bar: [55, 0.05],
});

function measureOf(id: number): Measure {
  const { name, unit } = QUANTITIES[id];
  if (name.startsWith("power_factor")) return POWER_FACTOR;
  return name === "humidity" ? HUMIDITY : (MEASURES[unit] ?? PLAIN);
}

function pointsOfQuantity(name: string, place: number): Point[] {
  const id = findQuantity(name);
  if (id === undefined) return [];
  const [units, increment] = measureOf(id);
  const number = FIRST_VALUE + place;
  const input: Point = { type: ANALOG_INPUT, number, name, source: "live", id, units, increment };
  const exact: Point = { ...input, type: LARGE_ANALOG_VALUE, name: `exact_${name}` };
  const frozen: Point = {
    ...exact,
    number: FROZEN + number,
    name: `freeze_${name}`,
    source: "frozen",
    increment: 0,
  };
  return [input, ...(QUANTITIES[id].kind === "gauge" ? [] : [exact]), ...(BILLABLE.includes(id) ? [frozen] : [])];
}

function common(type: number, number: number, name: string, source: Point["source"]): Point {
  return { type, number, name, source, id: -1, units: source === "time" ? 73 : PLAIN[0], increment: 0 };
}

/** By type, and then by number. */
export const POINTS: readonly Point[] = constant(
  [
    common(ANALOG_INPUT, QUALITY, "quality", "quality"),
    common(ANALOG_INPUT, ALARMS, "alarms", "alarms"),
    common(ANALOG_INPUT, FREEZE_METHOD, "freeze_method", "method"),
    common(LARGE_ANALOG_VALUE, FROZEN, "freeze_time", "time"),
    ...NUMBERED.replaceAll("\n", " ")
      .split(" ")
      .filter((name) => name !== "")
      .flatMap(pointsOfQuantity),
  ].sort((a, b) => a.type - b.type || a.number - b.number),
);

export function findPoint(type: number, number: number): Point | undefined {
  for (let low = 0, high = POINTS.length - 1; low <= high; ) {
    const middle = (low + high) >> 1;
    const order = POINTS[middle].type - type || POINTS[middle].number - number;
    if (order === 0) return POINTS[middle];
    if (order < 0) low = middle + 1;
    else high = middle - 1;
  }
  return undefined;
}

export function objectOf({ config }: Meter, { type, number }: Point): number {
  return objectId(type, NUMBERS_PER_UNIT * config.unit + number);
}

/** The places in POINTS of a meter's objects. A value that it lacks only for now keeps its object. */
export function placesOf({ config, layout }: Meter): Uint16Array {
  const has = (id: number): boolean => layout !== undefined && layout.places[id] !== 0;
  const billed = billedIds(config, (id) => (has(id) ? 0 : Number.NaN));
  const places: number[] = [];
  for (let place = 0; place < POINTS.length; place++) {
    const { id, source } = POINTS[place];
    if (id < 0 || (source === "frozen" ? billed.includes(id) : has(id))) places.push(place);
  }
  return Uint16Array.from(places);
}

/**
 * Which values a meter has is not known until it answers. Until then it may have any, so that a building system finds
 * its objects faulty after a restart, and not gone.
 */
export function mayHave({ config, layout }: Meter, { id, source }: Point): boolean {
  if (id < 0 || !layout) return true;
  if (layout.places[id] === 0) return false;
  return source === "live" || billedIds(config, (each) => (layout.places[each] ? 0 : Number.NaN)).includes(id);
}
