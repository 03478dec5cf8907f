import { BusFault } from "../../protocols/line/fault.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { timesPowerOfTen } from "../../util/numbers.ts";
import { quantityId } from "../quantities.ts";
import type { MbusModel } from "../shared/model.ts";
import type { Reading } from "../shared/reading.ts";
import { notThisModel, numberIn, STATUS_ALARMS, takeRecords } from "../shared/telegrams.ts";
import { LE03MB_CONTROLS } from "./controls.ts";

/** The records repeat the same DIF and VIF, so only their position tells them apart. */
interface Position {
  readonly id: number;
  /** The quantity that the VIF must name. */
  readonly kind: string;
  /** For records whose VIF has no scale. */
  readonly exponent: number;
}

const INSTANTANEOUS_CI = 0xb1;
const COUNTERS = "_total _import _export _total_partial _import_partial _export_partial";
const TOTAL_AND_PHASES = " _l1 _l2 _l3";

function run(kind: string, stem: string, suffixes: string, exponent = 0): Position[] {
  return suffixes.split(" ").map((suffix) => ({ id: quantityId(stem + suffix), kind, exponent }));
}

const ENERGY = constant([
  ...run("energy", "energy", COUNTERS),
  ...run("dimensionless", "reactive_energy", COUNTERS, 1),
]);

const INSTANTANEOUS = constant([
  ...run("voltage", "voltage", "_l1 _l2 _l3 _l12 _l23 _l31"),
  ...run("current", "current", "_l1 _l2 _l3 _n"),
  ...run("power", "power", TOTAL_AND_PHASES),
  ...run("dimensionless", "reactive_power", TOTAL_AND_PHASES, -1),
  ...run("dimensionless", "power_factor", TOTAL_AND_PHASES, -3),
  ...run("dimensionless", "frequency", "", -2),
]);

function layoutOf(first: DataRecord): readonly Position[] {
  return first.info.quantity === ENERGY[0].kind ? ENERGY : INSTANTANEOUS;
}

/** Gives the function that takes each record and says whether all so far, and no more, make a whole layout. */
function positional(
  take?: (position: Position, record: DataRecord) => void,
): (record: DataRecord, index: number) => boolean {
  let layout: readonly Position[] = [];
  return (record, index) => {
    if (index === 0) layout = layoutOf(record);
    if (record.storage || record.tariff || layout[index]?.kind !== record.info.quantity) layout = [];
    else take?.(layout[index], record);
    return index === layout.length - 1;
  };
}

function decoderFor(reading: Reading): (record: DataRecord, index: number) => boolean {
  return positional(({ id, exponent }, record) => reading.set(id, timesPowerOfTen(numberIn(record), exponent)));
}

/** Checks the records as it takes them: the reading of a visit that fails is never served. */
function takeChecked(telegram: Telegram, reading: Reading): Promise<void> {
  const decode = decoderFor(reading);
  let isWhole = false;
  return takeRecords(telegram, reading, (record, index) => {
    isWhole = decode(record, index);
  }).then(() => {
    if (!isWhole) throw notThisModel(telegram, LE03MB_CT);
  });
}

export const LE03MB_CT: MbusModel = constant({
  id: "le03mb-ct",
  title: "F&F LE-03MB CT",
  labels: ["LE-03MB CT"],
  protocol: "mbus",
  everySeconds: 30,
  alarms: STATUS_ALARMS,
  telegramBytes: { live: [99, 150], all: [99, 150], billed: [99] },
  controls: LE03MB_CONTROLS,
  decoder: (_telegram, reading) => decoderFor(reading),

  recognises(telegram) {
    const check = positional();
    let index = 0;
    let isWhole = false;
    telegram.readRecords((record) => {
      isWhole = check(record, index++);
    });
    return isWhole;
  },

  async read({ master, slave, reading }, scope) {
    await master.open(slave);
    await takeChecked(await master.request(slave), reading);
    reading.countedAtMs = master.requestedAtMs;
    if (scope !== "billed") await takeChecked(await master.requestSpecial(slave, INSTANTANEOUS_CI), reading);
    if (!reading.tiers[ENERGY[0].id] || (scope !== "billed" && !reading.tiers[INSTANTANEOUS[0].id])) {
      throw new BusFault("unexpected", "the meter sent another telegram than the one asked for");
    }
  },
});
