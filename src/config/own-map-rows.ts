import { QUANTITIES } from "../meters/quantities.ts";
import { MAX_ADDRESS } from "../protocols/modbus/protocol.ts";
import { constant } from "../util/constant.ts";
import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import type { Steps } from "../util/steps.ts";
import type { MeterConfig } from "./config.ts";
import type { JsonReader } from "./json-reader.ts";
import { FIRST_FROZEN_CODE, FIRST_STATE_CODE, ORDERS, OwnMap, TYPES, VALUE_NAMES } from "./own-map.ts";
import { REGISTERS, type RegisterType } from "./register-types.ts";
import { Section } from "./section.ts";

/** A row's keys, and the columns of its CSV. */
export const OWN_MAP_KEYS = constant(["address", "meter", "value", "type", "scale", "unit", "order", "missing"]);
export const MAX_OWN_ROWS = 1500;
/** 255 and 0 are the gateway's. */
export const LAST_OWN_UNIT = 254;
const MISSING = constant(["exception", "mark"]);
/** An f32 would round these to other times and serial numbers that look as good. */
const LONG_NUMBERS = constant(["time", "freeze_time", "serial"]);
/** As PLCs and SCADAs name them. */
const TYPE_NAMES = constant([
  ["word", "u16"],
  ["uint", "u16"],
  ["int", "i16"],
  ["dword", "u32"],
  ["udint", "u32"],
  ["dint", "i32"],
  ["ulint", "u64"],
  ["lint", "i64"],
  ["real", "f32"],
  ["float", "f32"],
  ["lreal", "f64"],
  ["double", "f64"],
]);

function typeOf(section: Section): RegisterType {
  const text = section.text("type") ?? section.missing("type");
  const lower = text.toLowerCase();
  const named = TYPE_NAMES.find(([name]) => name === lower)?.[1] ?? lower;
  const short = named.replace("uint", "u").replace("int", "i").replace("float", "f");
  return (
    TYPES.find((type) => type === short) ?? section.fail("type", `"${text}" is not one of ${TYPES.join(", ")}`)
  );
}

function codeOf(section: Section): number {
  const text = section.text("value") ?? section.missing("value");
  const code = VALUE_NAMES.indexOf(text.toLowerCase());
  if (code >= 0) return code;
  const meant = nearest(text, VALUE_NAMES.filter(Boolean)) ?? text;
  // Whoever wrote the tag energy_import_kwh must learn that energy_import needs a scale.
  const meantCode = VALUE_NAMES.indexOf(meant);
  const unit = meantCode < FIRST_STATE_CODE ? QUANTITIES[meantCode % FIRST_FROZEN_CODE].unit : "";
  const hint = unit === "" || unit === "1" ? "" : `, which is in ${unit} at a scale of 1`;
  return section.fail("value", `"${text}" is unknown; the nearest known one is "${meant}"${hint}`);
}

/** NaN cannot pass for a number, but an integer's mark can, for a client that does not know it. */
function usualMissing(type: RegisterType): string {
  return type[0] === "f" ? "mark" : "exception";
}

/** Checks a row, of the configuration or of a CSV, and adds it. */
export function addOwnRow(map: OwnMap, section: Section): void {
  if (map.length === MAX_OWN_ROWS) section.fail("address", `the map has more than ${MAX_OWN_ROWS} rows`);
  const unit = section.integer("unit", 1, LAST_OWN_UNIT) ?? section.missing("unit");
  const type = typeOf(section);
  const address = section.integer("address", 0, 0x10000 - REGISTERS[type]) ?? section.missing("address");
  const clash = map.firstReaching(unit, address);
  if (clash < map.firstFrom(unit, address + REGISTERS[type])) {
    const other = map.rowAt(clash);
    const tag = `${map.meterIds[other.meter]}.${VALUE_NAMES[other.code]}`;
    section.fail("address", `the ${type} at ${address} overlaps ${tag}, the ${other.type} at ${other.address}`);
  }
  const id = section.text("meter") ?? section.missing("meter");
  if (!map.meterIds.includes(id) && map.meterIds.push(id) > MAX_ADDRESS)
    section.fail("meter", `the map names more than ${MAX_ADDRESS} meters`);
  const scale = section.number("scale", -1e12, 1e12) ?? 1;
  if (scale === 0) section.fail("scale", "it cannot be 0; the value is the register times the scale");
  const code = codeOf(section);
  if (type === "f32" && LONG_NUMBERS.includes(VALUE_NAMES[code]))
    section.fail("type", `an f32 has seven digits, too few for ${VALUE_NAMES[code]}; take u32 or f64`);
  map.insert({
    unit,
    address,
    meter: map.meterIds.indexOf(id),
    code,
    type,
    scale,
    order: section.choice("order", ORDERS),
    marksMissing: (section.choice("missing", MISSING) ?? usualMissing(type)) === "mark",
  });
}

export function* readOwnMap(json: JsonReader): Steps<OwnMap | undefined> {
  const map = new OwnMap();
  while (json.hasItem("modbusMap", map.length === 0)) {
    addOwnRow(map, new Section(json, `modbusMap[${map.length}]`, OWN_MAP_KEYS));
    yield "";
  }
  return map.length > 0 ? map : undefined;
}

/** A meter that the map names cannot go, or the SCADA would lose its tags with no word. */
export function* checkOwnMap({ meterIds, units }: OwnMap, meters: readonly MeterConfig[]): Steps {
  const ids = meters.map(({ id }) => id);
  for (const id of meterIds) {
    if (!ids.includes(id))
      throw new InputError(`modbusMap: there is no meter "${id}"; take its rows out of the own register map first`);
    yield "";
  }
  const sharer = meters.find(({ unit }) => units.includes(unit));
  if (sharer) {
    throw new InputError(
      `modbusMap: the own register map and the meter "${sharer.id}" both have the unit ${sharer.unit}; give one another`,
    );
  }
}

/** A row with OWN_MAP_KEYS, less what goes without saying. */
export function ownRowJson(map: OwnMap, index: number): Record<string, string | number | undefined> {
  const { unit, address, meter, code, type, scale, order, marksMissing } = map.rowAt(index);
  const missing = MISSING[Number(marksMissing)];
  return {
    address,
    meter: map.meterIds[meter],
    value: VALUE_NAMES[code],
    type,
    scale: scale === 1 ? undefined : scale,
    unit,
    order,
    missing: missing === usualMissing(type) ? undefined : missing,
  };
}

export function* ownMapText(map: OwnMap): Generator<string> {
  for (let index = 0; index < map.length; index++)
    yield `${index > 0 ? "," : "["}\n    ${JSON.stringify(ownRowJson(map, index))}`;
  yield "\n  ]";
}
