import type { Meter } from "../../live/readings/meter.ts";
import { quantityId } from "../../meters/quantities.ts";
import { constant } from "../../util/constant.ts";
import { timesPowerOfTen } from "../../util/numbers.ts";
import { VERSION } from "../../util/version.ts";
import { asciiAt } from "./encoding.ts";
import { type Scale, scaleFactors } from "./sunspec-scales.ts";

export const SUNSPEC_BASE = 40000;
// Places in the chain, from its base: the marker, model 1, model 203 and the end model.
const COMMON_AT = 2;
const METER_AT = 70;
const END_AT = 177;
const HEADER_REGISTERS = 2;
export const SUNSPEC_REGISTERS = END_AT + HEADER_REGISTERS;
export const FIRST_SUNSPEC_VALUE = METER_AT + HEADER_REGISTERS;
export const LAST_SUNSPEC_VALUE = END_AT - 1;

const NOT_IMPLEMENTED = 0x8000;
/** Offsets in model 203 of TotVAh_SF and TotVArh_SF. No meter counts by direction and quadrant, as those points do. */
const UNUSED_SCALES = constant([71, 104]);
const EVENTS_AT = 105;
/** The maker's own event bits. The alarm bits of the main map follow them. */
const OUT_OF_RANGE = 1 << 16;
const NOT_GOOD = 1 << 17;
const FIRST_ALARM_BIT = 18;

/** Points that follow each other from `offset` in model 203, and then their scale factor. */
interface Group {
  readonly offset: number;
  readonly type: "int16" | "acc32";
  readonly scale: Scale;
  readonly points: readonly ((meter: Meter) => number)[];
}

const PHASES = constant(["_l1", "_l2", "_l3"]);

function each(stem: string, suffixes: readonly string[], factor = 1): Group["points"] {
  return suffixes.map((suffix) => quantityId(stem + suffix)).map((id) => (meter) => meter.value(id) * factor);
}

function withPhases(stem: string, factor?: number): Group["points"] {
  return each(stem, ["", ...PHASES], factor);
}

/** SunSpec demands sums and means that most meters leave out. One of the meter's `own` goes first. */
function withSummary(stem: string, own: string[], parts: readonly string[], divisor: number): Group["points"] {
  const phases = constant(each(stem, parts));
  const sources = constant([
    ...each(stem, own),
    (meter: Meter) => phases.reduce((sum, phase) => sum + phase(meter), 0) / divisor,
  ]);
  const summary = (meter: Meter): number =>
    sources.find((read) => !Number.isNaN(read(meter)))?.(meter) ?? Number.NaN;
  return [summary, ...phases];
}

const GROUPS: readonly Group[] = constant<Group[]>([
  { offset: 2, type: "int16", scale: "current", points: withSummary("current", ["_sum", ""], PHASES, 1) },
  {
    offset: 7,
    type: "int16",
    scale: "voltage",
    points: [
      ...withSummary("voltage", ["_ln_avg", ""], PHASES, 3),
      ...withSummary("voltage", ["_ll_avg"], ["_l12", "_l23", "_l31"], 3),
    ],
  },
  { offset: 16, type: "int16", scale: "hundredths", points: each("frequency", [""]) },
  { offset: 18, type: "int16", scale: "power", points: withPhases("power") },
  { offset: 23, type: "int16", scale: "power", points: withPhases("apparent_power") },
  { offset: 28, type: "int16", scale: "power", points: withPhases("reactive_power") },
  { offset: 33, type: "int16", scale: "hundredths", points: withPhases("power_factor", 100) },
  {
    offset: 38,
    type: "acc32",
    scale: "energy",
    points: [...withPhases("energy_export"), ...withPhases("energy_import")],
  },
]);

/** As ASCII, cut to fit. The block is zero already, which pads it. */
function putText(view: DataView, address: number, registers: number, text = ""): void {
  for (let index = 0; index < Math.min(text.length, 2 * registers); index++) {
    view.setUint8(2 * address + index, asciiAt(text, index));
  }
}

function putHeader(view: DataView, address: number, model: number, nextAddress: number): void {
  view.setUint16(2 * address, model);
  view.setUint16(2 * address + 2, nextAddress - address - HEADER_REGISTERS);
}

function putCommon(view: DataView, { config, serial }: Meter): void {
  putText(view, 0, 2, "SunS");
  putHeader(view, COMMON_AT, 1, METER_AT);
  // Clients choose their work-arounds by the maker's name, and these registers are ours.
  putText(view, COMMON_AT + 2, 16, "metergate");
  putText(view, COMMON_AT + 18, 16, config.model.title);
  putText(view, COMMON_AT + 34, 8, config.id);
  putText(view, COMMON_AT + 42, 8, VERSION);
  putText(view, COMMON_AT + 50, 16, serial);
  view.setUint16(2 * (COMMON_AT + 66), config.unit);
  view.setUint16(2 * (COMMON_AT + 67), NOT_IMPLEMENTED);
}

/**
 * Gives the places in the chain of the points that do not fit. Clients take SunSpec's mark for an absent value as 0,
 * so these must not be served.
 */
function putGroup(view: DataView, { offset, type, points }: Group, meter: Meter, exponent: number): number[] {
  let at = 2 * (METER_AT + offset);
  const overflows: number[] = [];
  for (const read of points) {
    const scaled = timesPowerOfTen(read(meter), -exponent);
    const fits = type === "int16" ? Math.abs(scaled) < 0x7fff + 0.5 : scaled >= 0 && scaled < 2 ** 32;
    if (type === "int16") view.setUint16(at, fits ? Math.round(scaled) : NOT_IMPLEMENTED);
    else view.setUint32(at, fits ? Math.floor(scaled) : 0);
    for (const end = at + (type === "int16" ? 2 : 4); at < end; at += 2) {
      if (!fits && !Number.isNaN(scaled)) overflows.push(at / 2);
    }
  }
  view.setUint16(at, Number.isNaN(exponent) ? NOT_IMPLEMENTED : exponent);
  return overflows;
}

function putValues(view: DataView, meter: Meter, nowMs: number, from: number, to: number): boolean {
  const quality = meter.quality(nowMs);
  // Clients read scale factors once, so none is shown before the meter has said what it is.
  const exponents = quality === "waiting" ? undefined : scaleFactors(meter);
  let events = (meter.alarmBits(nowMs) << FIRST_ALARM_BIT) | (quality === "good" ? 0 : NOT_GOOD);
  let isTrue = true;
  for (const group of GROUPS) {
    const overflows = putGroup(view, group, meter, exponents?.[group.scale] ?? Number.NaN);
    if (overflows.length === 0) continue;
    events |= OUT_OF_RANGE;
    isTrue &&= !overflows.some((place) => place >= from && place < to);
  }
  for (const offset of UNUSED_SCALES) view.setUint16(2 * (METER_AT + offset), NOT_IMPLEMENTED);
  view.setUint32(2 * (METER_AT + EVENTS_AT), events);
  return isTrue;
}

/**
 * Encodes the models that touch from..to of the chain into a view of zeros. The word order is always SunSpec's.
 * False if a value there is too large for its scale factor.
 */
export function encodeSunSpec(view: DataView, meter: Meter, nowMs: number, from: number, to: number): boolean {
  if (from < METER_AT) putCommon(view, meter);
  putHeader(view, METER_AT, 203, END_AT);
  putHeader(view, END_AT, 0xffff, SUNSPEC_REGISTERS);
  return from > LAST_SUNSPEC_VALUE || to <= FIRST_SUNSPEC_VALUE || putValues(view, meter, nowMs, from, to);
}
