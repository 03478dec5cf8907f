import { REGISTERS, type RegisterType } from "../../config/register-types.ts";
import { QUANTITIES, quantityId } from "../../meters/quantities.ts";
import { BILLABLE } from "../../meters/shared/counters.ts";
import { constant } from "../../util/constant.ts";
import { METER_FIELDS, type Tag } from "./fields.ts";

// The registers of a meter's unit beyond its block. They are worked out from lists, as a field for each would fill a
// board's flash. A place in a list is an address, so a new quantity goes at the end of its list.

const GAUGES = `voltage_ln_avg voltage_ll_avg voltage current_avg current_sum current power_angle power_angle_l1
  power_angle_l2 power_angle_l3 voltage_angle_l12 voltage_angle_l23 voltage_angle_l31 thd_voltage_l1
  thd_voltage_l2 thd_voltage_l3 thd_current_l1 thd_current_l2 thd_current_l3 digital_input relay io_1 io_2 io_3
  io_4 ct_primary ct_secondary vt_primary vt_secondary mid_locked mid_unlocks firmware_upgrades last_overload
  temperature_external temperature_internal temperature_difference pressure humidity heat_cost_allocation`;

const COUNTERS = `energy_import energy_export reactive_energy_import reactive_energy_export energy_import_t1 energy_import_t2
  energy_import_t3 energy_import_t4 energy_export_t1 energy_export_t2 energy_export_t3 energy_export_t4
  heat_energy cooling_energy volume mass energy_import_l1 energy_import_l2 energy_import_l3
  energy_import_partial energy_import_t5 energy_import_t6 energy_export_l1 energy_export_l2 energy_export_l3
  energy_export_partial energy_export_t5 energy_export_t6 reactive_energy_import_partial
  reactive_energy_import_t1 reactive_energy_import_t2 reactive_energy_import_t3 reactive_energy_import_t4
  reactive_energy_import_l1 reactive_energy_import_l2 reactive_energy_import_l3 reactive_energy_export_partial
  reactive_energy_export_t1 reactive_energy_export_t2 reactive_energy_export_t3 reactive_energy_export_t4
  apparent_energy apparent_energy_partial apparent_energy_t1 apparent_energy_t2 volume_backward volume_1
  volume_2 input_count pulse_gaps energy_total energy_total_partial energy_total_t1 energy_total_t2
  reactive_energy_total reactive_energy_total_partial counter_n1 counter_n2 counter_n3 counter_n4 counter_1
  counter_2 counter_3 counter_4 counter_5 counter_6 counter_7 counter_8 counter_9 counter_10 counter_11
  counter_12 counter_13 counter_14 counter_15 counter_16 operating_time`;

/** Values of one form that follow each other. A "split" counter is two i32: whole units, and millionths of one. */
export interface Area {
  readonly start: number;
  readonly end: number;
  readonly form: "float" | "wide" | "split";
  readonly isFrozen: boolean;
  readonly ids: readonly number[];
}

/** By a counter's unit: how many of them are a whole one of its split form, and the units of the two parts. */
const SPLITS: Readonly<Record<string, readonly [size: number, whole: string, millionths: string]>> = constant({
  Wh: [1000, "kWh", "mWh"],
  varh: [1000, "kvarh", "mvarh"],
  VAh: [1000, "kVAh", "mVAh"],
  m3: [1, "m3", "ml"],
  kg: [1, "kg", "mg"],
  s: [1, "s", "µs"],
  "1": [1, "1", "0.000001"],
  "": [1000, "1000", "0.001"],
});
const MILLION = 1_000_000;
const ABSENT_I32 = -(2 ** 31);

export function registersEach({ form }: Pick<Area, "form">): number {
  return form === "float" ? REGISTERS.f32 : REGISTERS.i64;
}

function nameIn(isFrozen: boolean, id: number): string {
  return isFrozen ? `freeze_${QUANTITIES[id].name}` : QUANTITIES[id].name;
}

/** What the block has under the same name is not there twice. */
function area(start: number, form: Area["form"], isFrozen: boolean, all: readonly number[]): Area {
  const isInBlock = (id: number): boolean => METER_FIELDS.some(({ name }) => name === nameIn(isFrozen, id));
  const ids = all.filter((id) => form === "split" || !isInBlock(id));
  return { start, end: start + ids.length * registersEach({ form }), form, isFrozen, ids };
}

function idsIn(names: string): number[] {
  return names.split(/\s+/).map(quantityId);
}

export const AREAS: readonly Area[] = constant([
  area(1000, "float", false, idsIn(GAUGES)),
  area(2000, "wide", false, idsIn(COUNTERS)),
  area(3000, "split", false, idsIn(COUNTERS)),
  area(4000, "wide", true, BILLABLE),
  area(5000, "split", true, BILLABLE),
]);

/** Energy and seconds are whole numbers. The others have fractions, which an f64 holds as HTTP shows them. */
export function wideType(id: number): RegisterType {
  const { unit } = QUANTITIES[id];
  return unit === "s" || unit.endsWith("h") ? "i64" : "f64";
}

/** Both parts have the counter's sign. Both are absent if the whole units do not fit. */
export function putSplit(view: DataView, at: number, id: number, value: number): void {
  const size = SPLITS[QUANTITIES[id].unit][0];
  const rest = value % size;
  const millionths = Math.round(rest * (MILLION / size));
  const carry = millionths === MILLION ? 1 : millionths === -MILLION ? -1 : 0;
  const whole = (value - rest) / size + carry;
  const fits = whole > ABSENT_I32 && whole < -ABSENT_I32;
  view.setInt32(at, fits ? whole : ABSENT_I32);
  view.setInt32(at + 4, fits ? millionths - carry * MILLION : ABSENT_I32);
}

export function* tagsOf(area: Area): Generator<Tag> {
  const { start, form, isFrozen, ids } = area;
  for (let at = 0; at < ids.length; at++) {
    const id = ids[at];
    const address = start + at * registersEach(area);
    const name = nameIn(isFrozen, id);
    const { unit } = QUANTITIES[id];
    if (form !== "split") yield { address, type: form === "float" ? "f32" : wideType(id), name, unit, id };
    else {
      const [, whole, millionths] = SPLITS[unit];
      yield { address, type: "i32", name: `${name}_whole`, unit: whole, id };
      yield { address: address + REGISTERS.i32, type: "i32", name: `${name}_millionths`, unit: millionths, id };
    }
  }
}
