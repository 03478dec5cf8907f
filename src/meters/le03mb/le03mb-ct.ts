import { BusFault } from "../../line/fault.ts";
import type { Telegram } from "../../mbus/telegram.ts";
import { constant } from "../../util/constant.ts";
import { timesPowerOfTen } from "../../util/numbers.ts";
import type { MbusModel } from "../model.ts";
import { quantityId } from "../quantities.ts";
import { numberIn, STATUS_ALARMS, takeTelegram } from "../telegrams.ts";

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

function layoutOf(telegram: Telegram): readonly Position[] | undefined {
  const kinds: string[] = [];
  telegram.readRecords(({ info, storage, tariff }) => kinds.push(storage || tariff ? "" : info.quantity));
  return [ENERGY, INSTANTANEOUS].find(
    (layout) => layout.length === kinds.length && layout.every(({ kind }, index) => kind === kinds[index]),
  );
}

export const LE03MB_CT: MbusModel = constant({
  id: "le03mb-ct",
  title: "F&F LE-03MB CT",
  labels: ["LE-03MB CT"],
  protocol: "mbus",
  everySeconds: 30,
  alarms: STATUS_ALARMS,
  telegramBytes: { live: [99, 150], all: [99, 150], billed: [99] },
  recognises: (telegram) => layoutOf(telegram) !== undefined,

  decoder(telegram, reading) {
    const layout = layoutOf(telegram) ?? [];
    return (record, index) =>
      reading.set(layout[index].id, timesPowerOfTen(numberIn(record), layout[index].exponent));
  },

  async read({ master, slave, reading }, scope) {
    await master.open(slave);
    takeTelegram(LE03MB_CT, await master.request(slave), reading);
    reading.countedAtMs = master.requestedAtMs;
    if (scope !== "billed") takeTelegram(LE03MB_CT, await master.requestSpecial(slave, INSTANTANEOUS_CI), reading);
    if (!reading.tiers[ENERGY[0].id] || (scope !== "billed" && !reading.tiers[INSTANTANEOUS[0].id])) {
      throw new BusFault("unexpected", "the meter sent another telegram than the one asked for");
    }
  },
});
