import { type FreezeEntry, METHODS } from "../../billing/freezing/freeze.ts";
import { REGISTERS, type RegisterType } from "../../config/register-types.ts";
import type { Meter, Quality } from "../../live/readings/meter.ts";
import { phases, QUANTITIES, quantityId } from "../../meters/quantities.ts";
import { SLOW } from "../../meters/shared/reading.ts";
import { constant } from "../../util/constant.ts";
import type { Parts } from "../parts.ts";

export type FieldSite = Parts<"meters" | "platform" | "freezer" | "startedAtMs">;

export interface Tag {
  readonly address: number;
  readonly type: RegisterType;
  readonly name: string;
  readonly unit: string;
  /** The quantity that it gives, live or frozen. */
  readonly id?: number;
}

export interface Field<Source> extends Tag {
  /** NaN where there is no value. */
  read(source: Source): number;
}

export interface MeterSource {
  readonly site: FieldSite;
  readonly meter: Meter;
  readonly nowMs: number;
  /** The meter's entry in the latest freeze; looked up only for reads that reach it. */
  readonly frozen: FreezeEntry | undefined;
}

export const BLOCK_REGISTERS = 256;
export const FIRST_VALUE = 10;
export const LAST_VALUE = 124;
export const FIRST_FROZEN = 128;

const QUALITY_CODES: readonly Quality[] = constant(["good", "stale", "waiting"]);
const TOTALS = constant(["energy_import", "energy_export", "reactive_energy_import", "reactive_energy_export"]);
const TARIFF = quantityId("tariff");

function field<Source>(
  address: number,
  type: RegisterType,
  name: string,
  unit: string,
  read: Field<Source>["read"],
  id?: number,
): Field<Source> {
  return { address, type, name, unit, read, id };
}

/** Quantities that follow each other from `address` on. */
function values(address: number, type: RegisterType, names: readonly string[]): Field<MeterSource>[] {
  return names.map(quantityId).map((id, index) => {
    const { name, unit } = QUANTITIES[id];
    return field(address + index * REGISTERS[type], type, name, unit, ({ meter }) => meter.value(id), id);
  });
}

function scaled(
  address: number,
  type: RegisterType,
  name: string,
  unit: string,
  factor: number,
): Field<MeterSource> {
  const id = quantityId(name);
  return field(address, type, `${name}_${unit.toLowerCase()}`, unit, ({ meter }) => meter.value(id) * factor, id);
}

/** The address after the last of these. */
export function endOf(tags: readonly Tag[]): number {
  const { address, type } = tags[tags.length - 1];
  return address + REGISTERS[type];
}

export function frozenValue(frozen: FreezeEntry | undefined, id: number): number {
  return frozen?.counters.find((counter) => counter.id === id)?.value ?? Number.NaN;
}

function seconds(ms: number | undefined): number {
  return Math.floor((ms ?? 0) / 1000);
}

/** The digits that a serial number ends in; 0 if there are none or too many. */
function serialNumber(serial = ""): number {
  let start = serial.length;
  while (start > 0 && serial[start - 1] >= "0" && serial[start - 1] <= "9") start--;
  const digits = Number(serial.slice(start));
  return digits <= 0xffffffff ? digits : 0;
}

/** Every meter's block, by address. */
export const METER_FIELDS: readonly Field<MeterSource>[] = constant<Field<MeterSource>[]>([
  field(0, "u16", "quality", "", ({ meter, nowMs }) => QUALITY_CODES.indexOf(meter.quality(nowMs))),
  field(1, "u16", "age", "s", ({ meter, nowMs }) => seconds(meter.ageMs(nowMs))),
  field(2, "u32", "time", "s", ({ meter, site }) => seconds(meter.timeMs(site.platform.clock))),
  field(4, "u32", "serial", "", ({ meter }) => serialNumber(meter.serial)),
  field(6, "u16", "tariff", "", ({ meter }) => meter.value(TARIFF), TARIFF),
  field(7, "u16", "alarms", "", ({ meter, nowMs }) => meter.alarmBits(nowMs)),
  field(8, "u16", "slow_age", "s", ({ meter, nowMs }) => seconds(meter.ageMs(nowMs, SLOW))),
  ...values(10, "f32", [...phases("voltage"), "voltage_l12", "voltage_l23", "voltage_l31"]),
  ...values(22, "f32", [...phases("current"), "current_n"]),
  ...values(30, "f32", ["power", ...phases("power"), "reactive_power", ...phases("reactive_power")]),
  ...values(46, "f32", ["apparent_power", "power_factor", "frequency"]),
  scaled(52, "f32", "energy_import", "kWh", 0.001),
  scaled(54, "f32", "energy_export", "kWh", 0.001),
  ...values(60, "i64", [...TOTALS, "energy_import_t1", "energy_import_t2", "energy_import_t3", "energy_import_t4"]),
  ...values(92, "i64", ["heat_energy", "cooling_energy"]),
  scaled(100, "i64", "volume", "l", 1000),
  ...values(104, "f32", ["heat_power", "volume_flow", "temperature_flow", "temperature_return"]),
  ...values(112, "f32", [...phases("apparent_power"), ...phases("power_factor")]),
  field(128, "u32", "freeze_time", "s", ({ site }) => seconds(site.freezer.history.latest?.timeMs)),
  field(130, "u16", "freeze_method", "", ({ frozen }) => METHODS.indexOf(frozen?.method ?? "none")),
  ...TOTALS.map(quantityId).map((id, index) =>
    field<MeterSource>(
      132 + 4 * index,
      "i64",
      `freeze_${QUANTITIES[id].name}`,
      QUANTITIES[id].unit,
      ({ frozen }) => frozenValue(frozen, id),
      id,
    ),
  ),
]);

function countOf(quality: Quality): (site: FieldSite) => number {
  return ({ meters, platform }) => {
    const nowMs = platform.clock.monotonicMs();
    return meters.filter((meter) => meter.quality(nowMs) === quality).length;
  };
}

/** The gateway's own block. */
export const GATEWAY_FIELDS: readonly Field<FieldSite>[] = constant<Field<FieldSite>[]>([
  field(0, "u16", "map_version", "", () => 1),
  field(1, "u16", "clock_set", "", ({ platform }) => Number(platform.clock.wallMs() !== undefined)),
  field(2, "u32", "time", "s", ({ platform }) => seconds(platform.clock.wallMs())),
  field(4, "u32", "uptime", "s", ({ platform, startedAtMs }) =>
    seconds(platform.clock.monotonicMs() - startedAtMs),
  ),
  field(6, "u16", "meters", "", ({ meters }) => meters.length),
  ...QUALITY_CODES.map((quality, code) => field(7 + code, "u16", `meters_${quality}`, "", countOf(quality))),
  field(10, "u32", "freeze_time", "s", ({ freezer }) => seconds(freezer.history.latest?.timeMs)),
]);
