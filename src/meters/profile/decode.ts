import { printable } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import { isCounter, QUANTITIES } from "../quantities.ts";
import { LIVE, type Reading, SLOW } from "../shared/reading.ts";
import { leaderAt } from "./row-table.ts";
import {
  ADDRESS_AT,
  CONTINUES,
  charactersOf,
  FLAGS_AT,
  HOLDS_NEXT,
  ID_AT,
  IS_CONTINUED,
  IS_SLOW,
  LOW_FIRST,
  MARK_AT,
  type Mark,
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
const RULES: readonly number[] = constant(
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

export function ratioOf(id: number, { current, voltage }: Ratios): number {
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

/** By the index in NUMBER_TYPES: the size from which a number is one of its type's extremes, or is not exact. */
const EXTREMES = constant(
  NUMBER_TYPES.map((type, index) => {
    const bits = 16 * TYPE_REGISTERS[index] - (type[0] === "u" ? 0 : 1);
    return type[0] === "f" ? Infinity : Math.min(2 ** 53, 2 ** bits - 1);
  }),
);
/** A mark that turns the usual ones off. */
export const NO_MARK: Mark = constant({ text: "none", lowest: Infinity, highest: -Infinity });

/** NaN for a mark of the row's own, and for the type's extremes, by which meters say "not available". */
function unlessAbsent(number: number, type: number, mark: Mark | undefined): number {
  const extreme = mark === NO_MARK ? Math.max(2 ** 53, EXTREMES[type]) : EXTREMES[type];
  const isExtreme = number >= extreme || number < -extreme || (number === -extreme && FORMS[type] !== "i");
  return isExtreme || (mark && number >= mark.lowest && number <= mark.highest) ? Number.NaN : number;
}

/** A row's number, unscaled. */
export function numberIn({ type, isLowFirst = false, absent }: ProfileRow, view: DataView, at: number): number {
  const index = (NUMBER_TYPES as readonly string[]).indexOf(type);
  const number = unlessAbsent(bareNumberIn(view, at, index, isLowFirst), index, absent);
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

/**
 * Puts the values of one reply into a reading, without making an object. `leaders` has a character for each row that
 * the reply holds, but for the rows that those hold. Without `view`, the rows have no value.
 */
export function decodeRows(
  { rows, marks }: Rows,
  leaders: string,
  view: DataView | undefined,
  ratios: Ratios,
  { values, tiers }: Reading,
): void {
  const start = rows.getUint16(ROW_BYTES * leaderAt(leaders, 0) + ADDRESS_AT);
  for (let turn = 0, count = leaders.length; turn < count; turn++) {
    for (let at = ROW_BYTES * leaderAt(leaders, turn), flags = HOLDS_NEXT; flags & HOLDS_NEXT; at += ROW_BYTES) {
      flags = rows.getUint8(at + FLAGS_AT);
      const id = rows.getUint8(at + ID_AT);
      const type = rows.getUint8(at + TYPE_AT);
      const mark = rows.getUint8(at + MARK_AT);
      const scale = rows.getFloat64(at + SCALE_AT) * (ratios === DIRECT ? 1 : ratioOf(id, ratios));
      const place = 2 * (rows.getUint16(at + ADDRESS_AT) - start);
      let value = view ? bareNumberIn(view, place, type, (flags & LOW_FIRST) !== 0) : Number.NaN;
      value = unlessAbsent(value, type, mark === 0 ? undefined : marks[mark - 1]);
      // A float's stray digits would grow with the scale. A gauge that stays as it came is stored as the same float.
      if (type === F32 && (scale !== 1 || RULES[id] & IS_EXACT)) value = tidyFloat32(value);
      value *= scale;
      if (flags & CONTINUES) value += values[id];
      if (!(flags & IS_CONTINUED)) value = settled(id, value);
      values[id] = Number.isFinite(value) ? value + 0 : Number.NaN;
      tiers[id] = flags & IS_SLOW ? SLOW : LIVE;
    }
  }
}
