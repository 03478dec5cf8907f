import { printable } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import { isCounter, QUANTITIES } from "../quantities.ts";
import { LIVE, type Reading, SLOW, setValue } from "../shared/reading.ts";
import { eachRow } from "./row-table.ts";
import {
  CONTINUES,
  charactersOf,
  FLAGS_AT,
  flagsAt,
  ID_AT,
  IS_CONTINUED,
  IS_SLOW,
  idAt,
  KEEPS_EXTREMES,
  LOW_FIRST,
  MARK_AT,
  NO_MARK,
  NUMBER_TYPES,
  type ProfileRow,
  ROW_BYTES,
  type Rows,
  SCALE_AT,
  TYPE_AT,
  TYPE_REGISTERS,
} from "./rows.ts";

/** What the gateway multiplies a meter's own values by. */
export interface Ratios {
  readonly current: number;
  readonly voltage: number;
}

export const DIRECT: Ratios = constant({ current: 1, voltage: 1 });

const BY_CURRENT = 0x01;
const BY_VOLTAGE = 0x02;
const IS_EXACT = 0x04;
const IS_WHOLE = 0x08;
const NEVER_NEGATIVE = 0x10;
const PRODUCT_UNITS = constant(["W", "var", "VA", "Wh", "varh", "VAh"]);

/** How a value is treated, by its quantity's id. */
export const RULES: readonly number[] = constant(
  QUANTITIES.map(({ name, unit, kind }, id) => {
    const isProduct = PRODUCT_UNITS.includes(unit) && !name.startsWith("heat") && !name.startsWith("cooling");
    return (
      (isProduct || unit === "A" ? BY_CURRENT : 0) |
      (isProduct || unit === "V" ? BY_VOLTAGE : 0) |
      (kind === "gauge" ? 0 : IS_EXACT | (unit.endsWith("h") ? IS_WHOLE : 0)) |
      (isCounter(id) ? NEVER_NEGATIVE : 0)
    );
  }),
);

const F32 = NUMBER_TYPES.indexOf("f32");
/** By the index in NUMBER_TYPES: "u", "i", "s" or "f". */
const FORMS = constant(NUMBER_TYPES.map((type) => type[0]));

export function ratioOf(id: number, current: number, voltage: number): number {
  return (RULES[id] & BY_CURRENT ? current : 1) * (RULES[id] & BY_VOLTAGE ? voltage : 1);
}

function floatIn(view: DataView, at: number, registers: number, isLowFirst: boolean): number {
  if (!isLowFirst) return registers === 2 ? view.getFloat32(at) : view.getFloat64(at);
  const ordered = new DataView(new ArrayBuffer(8));
  for (let index = 0; index < registers; index++)
    ordered.setUint16(2 * index, view.getUint16(at + 2 * (registers - 1 - index)));
  return floatIn(ordered, 0, registers, false);
}

/** The number in some registers, whatever it means. `type` is an index in NUMBER_TYPES. */
export function bareNumberIn(view: DataView, at: number, type: number, isLowFirst: boolean): number {
  const registers = TYPE_REGISTERS[type];
  const form = FORMS[type];
  if (form === "f") return floatIn(view, at, registers, isLowFirst);
  const stride = isLowFirst ? -2 : 2;
  let place = isLowFirst ? at + 2 * registers - 2 : at;
  const top = view.getUint16(place);
  let value = form === "u" ? top : form === "i" ? (top << 16) >> 16 : top & 0x7fff;
  for (let left = registers - 1; left > 0; left--) {
    place += stride;
    value = 0x10000 * value + view.getUint16(place);
  }
  return form === "s" && top > 0x7fff ? 0 - value : value;
}

/** By the index in NUMBER_TYPES. */
const HIGHEST = constant(
  NUMBER_TYPES.map((type, index) => 2 ** (16 * TYPE_REGISTERS[index] - (type[0] === "u" ? 0 : 1)) - 1),
);

/** NaN for an integer that is too large to be exact, and for its type's extremes, by which meters say "not available". */
function unlessExtreme(number: number, type: number, keepsExtremes: boolean): number {
  if (FORMS[type] === "f") return number;
  const isExtreme = number === HIGHEST[type] || number === -HIGHEST[type] - (FORMS[type] === "i" ? 1 : 0);
  return Math.abs(number) >= 2 ** 53 || (isExtreme && !keepsExtremes) ? Number.NaN : number;
}

/** A row's number, unscaled. */
export function numberIn({ type, isLowFirst = false, absent }: ProfileRow, view: DataView, at: number): number {
  const index = (NUMBER_TYPES as readonly string[]).indexOf(type);
  const number = unlessExtreme(bareNumberIn(view, at, index, isLowFirst), index, absent === NO_MARK);
  if (absent && number >= absent.lowest && number <= absent.highest) return Number.NaN;
  return index === F32 ? tidyFloat32(number) : number;
}

/** Low first, a text has the two characters of each register swapped. */
export function textIn({ type, isLowFirst }: ProfileRow, view: DataView, at: number): string {
  const swap = isLowFirst ? 1 : 0;
  return printable(
    Uint8Array.from({ length: charactersOf(type) }, (_, index) => view.getUint8(at + (index ^ swap))),
  );
}

/** A value as it is served: energy in whole Wh, and no negative counter. */
export function settled(id: number, value: number): number {
  const rules = RULES[id];
  if (!(rules & IS_EXACT)) return value;
  if (value < 0 && rules & NEVER_NEGATIVE) return Number.NaN;
  return rules & IS_WHOLE ? Math.round(value) : Math.round(1e6 * value) / 1e6;
}

/** The poll's part of `decodeRows`. `rules` is RULES. @twin */
export function decodeLeaders(
  values: Float64Array,
  tiers: Uint8Array,
  view: DataView,
  rows: DataView,
  leaders: string,
  bounds: readonly number[],
  rules: readonly number[],
  current: number,
  voltage: number,
): void {
  eachRow(rows, leaders, (index, place) => {
    const at = ROW_BYTES * index;
    const flags = rows.getUint8(at + FLAGS_AT);
    const id = rows.getUint8(at + ID_AT);
    const type = rows.getUint8(at + TYPE_AT);
    const mark = rows.getUint8(at + MARK_AT);
    const scale = rows.getFloat64(at + SCALE_AT) * ratioOf(id, current, voltage);
    let value = bareNumberIn(view, place, type, (flags & LOW_FIRST) !== 0);
    value = unlessExtreme(value, type, (flags & KEEPS_EXTREMES) !== 0);
    if (mark > 0 && value >= bounds[2 * mark - 2] && value <= bounds[2 * mark - 1]) value = Number.NaN;
    // A float's stray digits would grow with the scale. A gauge that stays as it came is stored as the same float.
    if (type === F32 && (scale !== 1 || rules[id] & IS_EXACT)) value = tidyFloat32(value);
    value *= scale;
    if (flags & CONTINUES) value += values[id];
    setValue(values, tiers, flags & IS_SLOW ? SLOW : LIVE, id, flags & IS_CONTINUED ? value : settled(id, value));
  });
}

/** Puts the values of one reply into a reading. Without `view` the meter has refused the rows, which spoils their sums. */
export function decodeRows(
  { rows, bounds }: Rows,
  leaders: string,
  view: DataView | undefined,
  { current, voltage }: Ratios,
  { values, tiers }: Reading,
): void {
  if (view) decodeLeaders(values, tiers, view, rows, leaders, bounds, RULES, current, voltage);
  else {
    eachRow(rows, leaders, (index) =>
      setValue(values, tiers, flagsAt(rows, index) & IS_SLOW ? SLOW : LIVE, idAt(rows, index), Number.NaN),
    );
  }
}
