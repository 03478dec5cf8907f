import type { Reader } from "../../live/polling/reader.ts";
import { findModel, MODELS } from "../../meters/catalogue.ts";
import { quantityId } from "../../meters/quantities.ts";
import type { ModbusModel, Scope } from "../../meters/shared/model.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import type { Slave } from "../../protocols/modbus/master.ts";
import type { BusScan } from "./bus-scan.ts";
import type { Finding } from "./finding.ts";

export type Identity = Pick<Finding, "model" | "description" | "serial" | "note">;

interface Readout {
  readonly product?: string;
  readonly serial?: string;
  readonly hasMains: boolean;
}

const VENDOR_NAME = 0;
const PRODUCT_CODE = 1;
const TAKES_MS = 1500;

/** Undefined where the device refuses or ignores it. A reply that stays garbled is two devices'. */
function attempt<T>(scan: BusScan, work: (reader: Reader) => Promise<T>): Promise<T | "garbled" | undefined> {
  return scan.turn(TAKES_MS, async (reader) => {
    try {
      return await work(reader);
    } catch (error) {
      if (!(error instanceof BusFault) || error.kind === "port") throw error;
      return error.kind === "garbled" ? "garbled" : undefined;
    }
  });
}

function readAs(
  scan: BusScan,
  slave: Slave,
  model: ModbusModel,
  scope: Scope,
): Promise<Readout | "garbled" | undefined> {
  return attempt(scan, async ({ modbus: master, reading }) => {
    reading.clear();
    master.tries = 2;
    await model.read({ master, slave, reading, memo: { splits: "", setup: "" }, plans: new Map() }, scope);
    const [hertz, volts] = ["frequency", "voltage_l1"].map((name) => reading.values[quantityId(name)]);
    const isOdd = hertz < 45 || hertz > 65 || volts < 50 || volts > 500;
    return { product: reading.product, serial: reading.serial, hasMains: !isOdd && (hertz > 0 || volts > 0) };
  });
}

/** Each driver checks the model's name before it reads anything else, so the catalogue needs no list of names. */
async function knownModel(scan: BusScan, slave: Slave): Promise<Identity | "garbled" | undefined> {
  // The later of two related models is the one with more registers.
  for (const model of [...MODELS].reverse()) {
    if (model.protocol !== "modbus") continue;
    const readout = await readAs(scan, slave, model, "billed");
    if (readout === "garbled") return readout;
    if (!readout?.product) continue;
    const named = findModel(readout.product);
    const { id, title } = named?.protocol === "modbus" ? named : model;
    return { model: id, description: `${title.split(" ")[0]} ${readout.product}`, serial: readout.serial };
  }
  return undefined;
}

/** A profile has no name to check. It is offered where it alone gives the mains' voltage or frequency. */
async function fittingProfile(scan: BusScan, slave: Slave): Promise<Identity | undefined> {
  let fitting: Identity | undefined;
  for (const profile of scan.site.config.profiles ?? []) {
    const readout = await readAs(scan, slave, profile, "all");
    if (!readout || readout === "garbled" || !readout.hasMains) continue;
    if (fitting) return undefined;
    const note = "It fits this profile. Compare its values with its display.";
    fitting = { model: profile.id, description: profile.title, serial: readout.serial, note };
  }
  return fitting;
}

/** What a Modbus device that has answered is; "garbled" if it is several. It only reads. */
export async function identify(scan: BusScan, slave: Slave): Promise<Identity | "garbled"> {
  const known = (await knownModel(scan, slave)) ?? (await fittingProfile(scan, slave));
  if (known) return known;
  const objects = await attempt(scan, ({ modbus }) => modbus.identify(slave));
  const name =
    objects instanceof Map && `${objects.get(VENDOR_NAME) ?? ""} ${objects.get(PRODUCT_CODE) ?? ""}`.trim();
  return {
    description: name || "Modbus device",
    note: "Its model is not known. Choose a model or a profile for it.",
  };
}
