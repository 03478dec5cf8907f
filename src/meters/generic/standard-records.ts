import { mediumName } from "../../protocols/mbus/media.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { roundTo } from "../../util/numbers.ts";
import { findQuantity, QUANTITIES, quantityId } from "../quantities.ts";
import type { Reading } from "../shared/reading.ts";
import { ELECTRICITY, isPresentValue, numberIn } from "../shared/telegrams.ts";

const AMBIGUOUS = quantityId("flags_ambiguous");
const ERRORS = quantityId("flags_errors");

const NAMES: Readonly<Record<string, string | undefined>> = constant({
  "apparent energy": "apparent_energy",
  "reactive power": "reactive_power",
  "apparent power": "apparent_power",
  "volume flow": "volume_flow",
  "flow temperature": "temperature_flow",
  "return temperature": "temperature_return",
  "external temperature": "temperature_external",
  "temperature difference": "temperature_difference",
  "relative humidity": "humidity",
  "heat cost allocation": "heat_cost_allocation",
  "operating time": "operating_time",
});

/** Makers whose own VIFE 1..3 is the phase and 0 the total, as their meters' telegrams show. */
const PHASE_BY_MAKER_CODE = constant(["SBC", "FIN", "EMU"]);

const THERMAL_MEDIA = constant(
  Array.from({ length: 256 }, (_, medium) => medium).filter((medium) =>
    /heat|cooling|steam|water/.test(mediumName(medium)),
  ),
);

function nameOf(record: DataRecord, { medium = 0, manufacturer = "" }: Telegram): string | undefined {
  const { info, direction, tariff, makerCode } = record;
  const way = direction === "backward" ? "export" : "import";
  const isThermal = THERMAL_MEDIA.includes(medium);
  let stem = NAMES[info.quantity] ?? info.quantity;
  if (stem === "reactive energy") stem = `reactive_energy_${way}`;
  else if (stem === "energy" && isThermal) {
    stem = way === "export" || mediumName(medium) === "cooling" ? "cooling_energy" : "heat_energy";
  } else if (stem === "energy") stem = `energy_${way}`;
  else if (direction === "backward") return undefined;
  else if (stem === "power" && isThermal) stem = "heat_power";

  let phase: string | undefined = record.phase;
  if (makerCode !== undefined) {
    if (medium !== ELECTRICITY || makerCode > 3 || !PHASE_BY_MAKER_CODE.includes(manufacturer)) return undefined;
    phase = makerCode ? `l${makerCode}` : undefined;
  }
  return `${stem}${phase ? `_${phase}` : ""}${tariff ? `_t${tariff}` : ""}`;
}

/** NaN where the record's unit is not the quantity's and cannot be turned into it. */
function converted(record: DataRecord, unit: string): number {
  const value = numberIn(record);
  const from = record.info.unit;
  if (from === unit || (from === "" && unit === "1")) return value;
  if (from === "J" && unit === "Wh") return roundTo(value / 3600, 3);
  if (from === "°F") return (value - (unit === "K" ? 0 : 32)) / 1.8;
  return Number.NaN;
}

/** Takes a record by the standard's meaning alone. What the standard leaves open gets no name. */
export function decodeStandardRecord(record: DataRecord, telegram: Telegram, reading: Reading): void {
  if (!isPresentValue(record) || record.subunit !== 0) return;
  const { quantity } = record.info;
  if (quantity === "error flags") reading.set(ERRORS, reading.values[ERRORS] | Math.sign(numberIn(record)));
  else if (quantity === "model" && typeof record.value === "string") reading.product = record.value;
  else if (quantity === "firmware version" && record.value !== null) reading.firmware = String(record.value);

  const id = findQuantity(nameOf(record, telegram) ?? "");
  if (id === undefined) return;
  const value = converted(record, QUANTITIES[id].unit);
  if (Number.isNaN(value) && record.value !== null) return;
  if (!reading.tiers[id]) {
    reading.set(id, value);
  } else if (!Object.is(reading.values[id], value)) {
    // Meters that tell records apart by position alone: any choice between them would be a guess.
    reading.set(id, Number.NaN);
    reading.set(AMBIGUOUS, 1);
  }
}
