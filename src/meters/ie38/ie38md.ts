import { readCostMs } from "../../protocols/modbus/planner.ts";
import { READ_HOLDING, READ_INPUT } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { alarms } from "../shared/alarms.ts";
import type { ModbusModel } from "../shared/model.ts";
import { REVERSED_FLOW, type Reading } from "../shared/reading.ts";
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
import { IE38MD_CONTROLS } from "./controls.ts";
import {
  COUNTER_BLOCK_REGISTERS,
  maxReadOf,
  readCounterSetup,
  readCounters,
  SETTINGS_REGISTERS,
} from "./counters.ts";
import { MEASURED, T3, T5, T16, T17 } from "./data-types.ts";
import { shortFloat } from "./holding.ts";
import { dropInvalidPhases } from "./invalid-phases.ts";
import { COUNTDOWN_REGISTER, collectLatch } from "./latch.ts";

const TITLE = "Iskra IE38MD";
/** 250 and 255 mean that no relay answers. */
const SWITCH: RegisterType = constant({
  registers: 1,
  read: (view, at) => (view.getUint16(at) <= 1 ? view.getUint16(at) : Number.NaN),
});

/** By the manual's register numbers. */
function at(register: number, type: RegisterType, ...names: string[]): Point[] {
  return points(READ_INPUT, register - 30000, type, ...names);
}

const IDENTITY = registerTable("ie38 identity", [
  textPoint(READ_INPUT, 1, 8, "product"),
  textPoint(READ_INPUT, 9, 4, "serial"),
  {
    code: READ_INPUT,
    address: 13,
    registers: 1,
    decode(view, offset, { reading }) {
      reading.firmware = T16.read(view, offset).toFixed(2);
    },
  },
]);

const REVERSE_FLOW_BIT = 0x02;
const MILLI = shortFloat(-3);
const TENTHS = shortFloat(-1);

/** Registers 40144 to 40147. The meter is connected directly, but it takes ratios, and so can miscount. */
const RATIOS: Point = constant({
  code: READ_HOLDING,
  address: 144,
  registers: 4,
  decode(view, offset, { reading }) {
    const ratio = (at: number): string => `${TENTHS.read(view, at + 2)}/${MILLI.read(view, at)}`;
    reading.scaling = `CT ${ratio(offset)}, VT ${ratio(offset + 4)}`;
  },
});

/** Register 40151, after the ratios. */
const OPTIONS: Point = constant({
  code: READ_HOLDING,
  address: 151,
  registers: 1,
  decode(view, offset, { reading }) {
    if (view.getUint16(offset) & REVERSE_FLOW_BIT) reading.scaling = (reading.scaling ?? "") + REVERSED_FLOW;
  },
});

const STATUS = registerTable(
  "ie38 status",
  slow([
    ...at(30044, U16, "flags_status"),
    ...at(30076, U16, "mid_locked"),
    ...at(30079, U16, "mid_unlocks", "firmware_upgrades"),
    RATIOS,
    OPTIONS,
  ]),
);

const MEASUREMENTS = registerTable("ie38 live", [
  ...at(30101, U16, "flags_phases"),
  ...at(30103, T3, "operating_time"),
  ...MEASURED.flatMap(([offset, type, ...names]) => at(30100 + offset, type, ...names)),
  ...at(30132, T5, "current_n"),
  ...at(30181, T17, "temperature_internal"),
  ...at(30191, U16, "flags_limits", "flags_limits2"),
  ...at(30193, T17, "io_1", "io_2", "io_3", "io_4"),
  ...at(30197, SWITCH, "relay"),
  ...at(30200, U16, "flags_limits3"),
]);

function checkProduct({ product }: Reading): void {
  if (!product) return;
  const name = product.toUpperCase();
  // Finder's 7M is the same meter.
  if (!name.includes("IE38") && !name.includes("IE 38") && !name.startsWith("7M")) throw wrongMeter(product, TITLE);
}

/** `checkName` throws if the product is not the one that `title` names. */
export function readerOf(title: string, checkName: (reading: Reading) => void): ModbusModel["read"] {
  return async (visit, scope) => {
    const { memo, reading } = visit;
    if (scope !== "live") await readTable(IDENTITY, visit, maxReadOf(memo));
    checkName(reading);
    if (scope === "all" || !memo.setup) await readCounterSetup(visit);
    if (scope === "all") await readTable(STATUS, visit);
    if (scope !== "billed") await readTable(MEASUREMENTS, visit, maxReadOf(memo));
    if (scope === "all") requireNameOrMains(reading, title);
    dropInvalidPhases(reading);
    await readCounters(visit);
  };
}

export const IE38MD: ModbusModel = constant({
  id: "ie38md",
  title: TITLE,
  labels: ["IE38MD"],
  protocol: "modbus",
  everySeconds: 5,
  controls: IE38MD_CONTROLS,
  alarms: [
    ...alarms(
      "flags_status",
      [0x02, "wiring", "Wrong connection"],
      [0x04, "supply", "Battery low"],
      [0x08, "supply", "Supply voltage low"],
      [0x10, "clock", "Clock not set"],
    ),
    ...alarms(
      "flags_phases",
      [1, "wiring", "Invalid measurement on phase 1"],
      [2, "wiring", "Invalid measurement on phase 2"],
      [4, "wiring", "Invalid measurement on phase 3"],
    ),
    ...alarms(
      "flags_errors",
      [0x0601, "fault", "Checksum error in the settings"],
      [0x00fa, "fault", "Checksum error in the firmware"],
      [0x0004, "fault", "MID lock error"],
      [0x3900, "fault", "Checksum error in the calibration data"],
      [0x8000, "setup", "The installation setting has not been made"],
    ),
    ...alarms(
      "flags_limits",
      [0x001f, "limit", "Limit of alarm group 1"],
      [0x1f00, "limit", "Limit of alarm group 2"],
    ),
    ...alarms(
      "flags_limits2",
      [0x001f, "limit", "Limit of alarm group 3"],
      [0x1f00, "limit", "Limit of alarm group 4"],
    ),
    ...alarms("flags_limits3", [0x001f, "limit", "Limit of alarm group E"]),
  ],

  estimateMs(line, scope) {
    const countersMs = readCostMs(line, COUNTER_BLOCK_REGISTERS);
    if (scope !== "all") return countersMs + tableCostMs(line, scope === "live" ? MEASUREMENTS : IDENTITY);
    const setupMs = readCostMs(line, 1) + readCostMs(line, SETTINGS_REGISTERS);
    return countersMs + setupMs + tableCostMs(line, IDENTITY, STATUS, MEASUREMENTS);
  },

  read: readerOf(TITLE, checkProduct),

  latch: {
    countdownRegister: COUNTDOWN_REGISTER,
    async collect(visit, check) {
      await readTable(IDENTITY, visit, maxReadOf(visit.memo));
      checkProduct(visit.reading);
      return collectLatch(visit, check);
    },
  },
});
