import { BusFault } from "../../protocols/line/fault.ts";
import { REAL } from "../../protocols/mbus/data-field.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import { constant } from "../../util/constant.ts";
import { findQuantity, QUANTITIES, quantityId } from "../quantities.ts";
import { alarms } from "../shared/alarms.ts";
import type { MbusModel, MbusVisit, Scope } from "../shared/model.ts";
import { LIVE, type Reading, SLOW } from "../shared/reading.ts";
import {
  ELECTRICITY,
  isPresentValue,
  numberIn,
  requireModel,
  STATUS_ALARMS,
  takeRecords,
} from "../shared/telegrams.ts";
import { wrongMeter } from "../shared/wrong-meter.ts";
import { labelsOf, OVERLOAD_ALARMS, unfoldPowerFactor } from "./common.ts";
import { IEM3X35_CONTROLS } from "./mbus-controls.ts";
import { stateTransformers } from "./transformers.ts";

type ByMakerCode = Readonly<Record<number, string | undefined>>;

const SUBUNITS = constant(["", "reactive_", "apparent_"]);
const PHASES: ByMakerCode = constant(["_avg", "_l1", "_l2", "_l3", "_ln_avg", "_l12", "_l23", "_l31", "_ll_avg"]);
const ENERGIES: ByMakerCode = constant({
  1: "_import_l1",
  2: "_import_l2",
  3: "_import_l3",
  9: "_export",
  13: "_import_partial",
});
const MAKERS_OWN: ByMakerCode = constant({
  10: "power_factor",
  11: "frequency",
  16: "tariff",
  32: "operating_time",
  38: "vt_primary",
  39: "vt_secondary",
  41: "ct_primary",
  42: "ct_secondary",
  43: "flags_vts",
  50: "digital_input",
  55: "flags_limits",
  56: "flags_unacknowledged",
  58: "last_overload",
});
/** What the first telegram holds. The others are read less often. */
const LIVE_NAMES = constant(["voltage", "current", "power", "frequency", "flags_errors"]);
const TIERS = constant(
  QUANTITIES.map(({ name }) =>
    name === "energy_import" || LIVE_NAMES.some((part) => name.includes(part)) ? LIVE : SLOW,
  ),
);
/** One value from each of the three telegrams shows that it came. */
const PROOFS = constant(["frequency", "energy_export", "flags_limits"].map(quantityId));
const TELEGRAMS: Readonly<Record<Scope, number>> = constant({ live: 1, billed: 2, all: 3 });

function nameOf({ info, makerCode, subunit, tariff, coding }: DataRecord): string | undefined {
  switch (info.quantity) {
    case "voltage":
    case "current":
    case "power":
      return `${SUBUNITS[subunit]}${info.quantity}${makerCode === undefined ? "" : PHASES[makerCode]}`;
    case "energy": {
      // The float copies are coarse, and in kWh although their VIF says Wh.
      if (coding === REAL) return undefined;
      const what = makerCode === undefined ? "_import" : ENERGIES[makerCode];
      return `${SUBUNITS[subunit]}energy${what}${tariff ? `_t${tariff}` : ""}`;
    }
    case "cumulation counter":
      return coding === REAL ? undefined : "input_count";
    case "error flags":
      return "flags_errors";
    case "manufacturer specific":
      return MAKERS_OWN[makerCode ?? 0];
    default:
      return undefined;
  }
}

function decodeRecord(record: DataRecord, reading: Reading): void {
  if (record.info.quantity === "model") reading.product = String(record.value);
  if (record.info.quantity === "firmware version") reading.firmware = String(record.value);
  const name = isPresentValue(record) ? nameOf(record) : undefined;
  const id = name ? findQuantity(name) : undefined;
  if (!name || id === undefined) return;

  let value = numberIn(record);
  if (name === "power_factor") value = unfoldPowerFactor(value);
  else if (name === "last_overload") value *= 1000;
  else if (name === "tariff" ? value < 1 : record.coding !== REAL && value < 0) value = Number.NaN;
  else if (QUANTITIES[id].kind === "flags" && value > 0) value %= 2 ** 24;
  reading.tier = TIERS[id];
  reading.set(id, value);
}

/** True once the telegrams that the scope needs have all come, in whatever order. */
function isComplete({ tiers }: Reading, scope: Scope): boolean {
  return PROOFS.slice(0, TELEGRAMS[scope]).every((id) => tiers[id]);
}

function readTelegrams({ master, slave, reading }: MbusVisit, scope: Scope): Promise<number> {
  return master.readOut(slave, (telegram) => {
    reading.countedAtMs ??= master.requestedAtMs;
    requireModel(IEM3X35, telegram);
    const decode = IEM3X35.decoder(telegram, reading);
    return takeRecords(telegram, reading, decode).then((hasMore) => hasMore && !isComplete(reading, scope));
  });
}

export const IEM3X35: MbusModel = constant({
  id: "iem3x35",
  title: "Schneider iEM3x35",
  labels: labelsOf("35"),
  protocol: "mbus",
  everySeconds: 30,
  alarms: [
    ...alarms(
      "flags_errors",
      [0x001, "fault", "Code 101: EEPROM error, metering has stopped"],
      [0x002, "fault", "Code 102: no calibration table, metering has stopped"],
      [0x004, "setup", "Code 201: the frequency differs from its setting"],
      [0x008, "wiring", "Code 202: the wiring differs from its setting"],
      [0x010, "wiring", "Code 203: phase sequence reversed"],
      [0x020, "wiring", "Code 204: negative total energy, check the voltage and current connections"],
      [0x040, "clock", "Code 205: clock reset by a power failure"],
      [0x080, "setup", "Code 206: the pulse output is too slow and drops pulses"],
      [0x100, "clock", "Code 207: the internal clock is faulty"],
      [0x200, "fault", "Internal data bus error"],
    ),
    ...OVERLOAD_ALARMS,
    ...STATUS_ALARMS,
  ],
  telegramBytes: { live: [250], billed: [250, 252], all: [250, 252, 247] },
  controls: IEM3X35_CONTROLS,
  recognises: ({ manufacturer, medium }) => manufacturer === "SEC" && medium === ELECTRICITY,
  decoder: (_telegram, reading) => (record) => decodeRecord(record, reading),

  async read(visit, scope) {
    const { master, slave, reading } = visit;
    await master.open(slave);
    await readTelegrams(visit, scope);
    if (!isComplete(reading, scope)) {
      await master.restart(slave);
      await readTelegrams(visit, scope);
      if (!isComplete(reading, scope)) throw new BusFault("unexpected", "a telegram of the read-out is missing");
    }
    if (reading.product && !reading.product.includes("EM3")) throw wrongMeter(reading.product, IEM3X35.title);
    if (scope === "all") stateTransformers(reading);
  },
});
