import { READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { padded } from "../../util/numbers.ts";
import type { ModbusModel } from "../shared/model.ts";
import { FLOAT, KILO_FLOAT, U64 } from "../shared/register-formats.ts";
import {
  type Point,
  points,
  type RegisterType,
  readTable,
  registerTable,
  requireNameOrMains,
  slow,
  tableCostMs,
  textPoint,
  U16,
} from "../shared/register-table.ts";
import { wrongMeter } from "../shared/wrong-meter.ts";
import { labelsOf, OVERLOAD_ALARMS, seriesOf, unfoldPowerFactor } from "./common.ts";
import { BASIC_CONTROLS, FULL_CONTROLS } from "./modbus-controls.ts";
import { hasTransformerInputs, stateTransformers } from "./transformers.ts";

function type(registers: number, read: RegisterType["read"]): RegisterType {
  return constant({ registers, read });
}

// What does not apply reads FFC00000, which is a NaN, in integer registers too.
const POWER_FACTOR = type(2, (view, at) => unfoldPowerFactor(view.getFloat32(at)));
const U32 = type(2, (view, at) => (view.getUint16(at) === 0xffc0 ? Number.NaN : view.getUint32(at)));
const TARIFF = type(1, (view, at) => (view.getUint16(at) <= 4 && view.getUint16(at)) || Number.NaN);
const FLAG = type(1, (view, at) => (view.getUint16(at) >= 0xffc0 ? Number.NaN : U16.read(view, at)));
const INPUT = type(2, (view, at) => Math.sign(U32.read(view, at)));

/** By the manual's register numbers, which are one above the wire's. */
function at(register: number, registerType: RegisterType, ...names: string[]): Point[] {
  return points(READ_HOLDING, register - 1, registerType, ...names);
}

const SERIAL: Point = constant({
  code: READ_HOLDING,
  address: 129,
  registers: 2,
  decode(view, offset, { reading }) {
    const serial = U32.read(view, offset);
    reading.serial = serial > 0 ? String(serial) : undefined;
  },
});

const FIRMWARE: Point = constant({
  code: READ_HOLDING,
  address: 1636,
  registers: 1,
  decode(view, offset, { reading }) {
    const digits = padded(view.getUint16(offset), 5);
    reading.firmware = `${digits[0]}.${digits[1]}.${digits.slice(2)}`;
  },
});

const IDENTITY = registerTable("iem identity", [textPoint(READ_HOLDING, 49, 20, "product"), SERIAL]);

const TRANSFORMERS = registerTable(
  "iem transformers",
  slow([
    ...at(2026, FLOAT, "vt_primary"),
    ...at(2028, FLAG, "vt_secondary"),
    ...at(2030, FLAG, "ct_primary", "ct_secondary"),
    ...at(2036, FLAG, "flags_vts"),
  ]),
);

interface Series {
  readonly gauges: readonly Point[];
  readonly totals: readonly Point[];
  readonly tariffs: readonly Point[];
  readonly others: readonly Point[];
  readonly controls: ModbusModel["controls"];
}

const BASIC: Series = constant({
  controls: BASIC_CONTROLS,
  gauges: [
    ...at(3000, FLOAT, "current_l1", "current_l2", "current_l3"),
    ...at(3010, FLOAT, "current_avg"),
    ...at(3020, FLOAT, "voltage_l12", "voltage_l23", "voltage_l31", "voltage_ll_avg"),
    ...at(3028, FLOAT, "voltage_l1", "voltage_l2", "voltage_l3"),
    ...at(3036, FLOAT, "voltage_ln_avg"),
    ...at(3054, KILO_FLOAT, "power_l1", "power_l2", "power_l3", "power"),
    ...at(3084, POWER_FACTOR, "power_factor"),
    ...at(3110, FLOAT, "frequency"),
  ],
  totals: at(3204, U64, "energy_import"),
  tariffs: [],
  others: [
    FIRMWARE,
    ...at(3256, U64, "energy_import_partial"),
    ...at(3518, U64, "energy_import_l1", "energy_import_l2", "energy_import_l3"),
  ],
});

const FULL: Series = constant({
  controls: FULL_CONTROLS,
  gauges: [...BASIC.gauges, ...at(3068, KILO_FLOAT, "reactive_power"), ...at(3076, KILO_FLOAT, "apparent_power")],
  totals: [
    ...at(3204, U64, "energy_import", "energy_export"),
    ...at(3220, U64, "reactive_energy_import", "reactive_energy_export"),
  ],
  tariffs: at(4196, U64, "energy_import_t1", "energy_import_t2", "energy_import_t3", "energy_import_t4"),
  others: [
    ...BASIC.others,
    ...at(2004, U32, "operating_time"),
    ...at(3272, U64, "reactive_energy_import_partial"),
    ...at(3558, U64, "input_count"),
    ...at(4191, TARIFF, "tariff"),
    ...at(8905, INPUT, "digital_input"),
    ...at(45005, FLAG, "flags_limits", "flags_unacknowledged"),
    ...at(45011, KILO_FLOAT, "last_overload"),
    ...at(45128, KILO_FLOAT, "reactive_energy_import_l1", "reactive_energy_import_l2", "reactive_energy_import_l3"),
  ],
});

/** `series` are those whose meters have every register of this one. */
function iemModel(
  digits: string,
  series: readonly string[],
  { gauges, totals, tariffs, others, controls }: Series,
): ModbusModel {
  const title = `Schneider iEM3x${digits}`;
  const tables = constant({
    live: registerTable(`iem${digits} live`, [...gauges, ...totals]),
    all: registerTable(`iem${digits} all`, [...gauges, ...totals, ...slow([...tariffs, ...others])]),
    billed: registerTable(`iem${digits} billed`, [...totals, ...tariffs]),
  });
  return constant({
    id: `iem3x${digits}`,
    title,
    labels: labelsOf(digits),
    protocol: "modbus",
    everySeconds: 5,
    alarms: OVERLOAD_ALARMS,
    controls,
    estimateMs: (line, scope) => tableCostMs(line, tables[scope], ...(scope === "live" ? [] : [IDENTITY])),

    async read(visit, scope) {
      const { reading, master } = visit;
      if (scope !== "live") await readTable(IDENTITY, visit);
      if (reading.product && !series.includes(seriesOf(reading.product))) throw wrongMeter(reading.product, title);
      reading.countedAtMs = master.line.clock.monotonicMs();
      await readTable(tables[scope], visit);
      if (scope !== "live" && hasTransformerInputs(reading.product)) {
        await readTable(TRANSFORMERS, visit);
        stateTransformers(reading);
      }
      if (scope === "all") requireNameOrMains(reading, title);
      reading.signPowerFactors();
    },
  });
}

export const IEM3X50 = iemModel("50", constant(["50", "55"]), BASIC);
export const IEM3X55 = iemModel("55", constant(["55"]), FULL);
