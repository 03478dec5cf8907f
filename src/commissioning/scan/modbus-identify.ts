import type { Reader } from "../../live/polling/reader.ts";
import { ALL_MODELS } from "../../meters/catalogue.ts";
import { quantityId } from "../../meters/quantities.ts";
import { BY_NAME, BY_VALUES, type Recognised, type Recogniser } from "../../meters/recognise.ts";
import type { ModbusModel, ModbusVisit } from "../../meters/shared/model.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import type { Slave } from "../../protocols/modbus/master.ts";
import type { BusScan } from "./bus-scan.ts";
import type { Finding } from "./finding.ts";

export type Identity = Pick<Finding, "model" | "description" | "serial" | "note">;

const VENDOR_NAME = 0;
const PRODUCT_CODE = 1;
const TAKES_MS = 1500;
const COMPARE = "Compare its values with its display.";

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

function ask(scan: BusScan, slave: Slave, recogniser: Recogniser): Promise<Recognised | "garbled" | undefined> {
  return attempt(scan, ({ modbus: master, reading }) => {
    reading.clear();
    master.tries = 2;
    return recogniser({ master, slave, reading, memo: { splits: "", setup: "" }, plans: new Map() });
  });
}

async function firstOf(
  scan: BusScan,
  slave: Slave,
  recognisers: readonly Recogniser[],
): Promise<Recognised | "garbled" | undefined> {
  for (const recogniser of recognisers) {
    const found = await ask(scan, slave, recogniser);
    if (found) return found;
  }
  return undefined;
}

async function byMains(model: ModbusModel, visit: ModbusVisit): Promise<Recognised | undefined> {
  const { reading } = visit;
  await model.read(visit, "all");
  const [hertz, volts] = ["frequency", "voltage_l1"].map((name) => reading.values[quantityId(name)]);
  const isOdd = hertz < 45 || hertz > 65 || volts < 50 || volts > 500;
  return !isOdd && (hertz > 0 || volts > 0)
    ? { model, description: model.title, serial: reading.serial }
    : undefined;
}

/** A user's profile has no name to check. It is offered where it alone gives the mains' voltage or frequency. */
async function fittingProfile(scan: BusScan, slave: Slave): Promise<Recognised | undefined> {
  let fitting: Recognised | undefined;
  for (const profile of scan.site.config.profiles ?? []) {
    const found = await ask(scan, slave, (visit) => byMains(profile, visit));
    if (!found || found === "garbled") continue;
    if (fitting) return undefined;
    fitting = found;
  }
  return fitting;
}

function identityOf({ model, description, serial }: Recognised, note?: string): Identity {
  return { model: model.id, description, serial, note };
}

/** What a Modbus device that has answered is; "garbled" if it is several. It only reads. */
export async function identify(scan: BusScan, slave: Slave): Promise<Identity | "garbled"> {
  const named = await firstOf(scan, slave, BY_NAME);
  if (named === "garbled") return named;
  if (named && ALL_MODELS.includes(named.model)) return identityOf(named);
  const own = await fittingProfile(scan, slave);
  if (own)
    return identityOf({ ...own, description: (named ?? own).description }, `It fits this profile. ${COMPARE}`);
  const found = named ?? (await firstOf(scan, slave, BY_VALUES));
  if (found && found !== "garbled") {
    const { model, description, serial } = found;
    if (scan.site.config.profiles?.some(({ id }) => id === model.id))
      return {
        description,
        serial,
        note: `Your profile "${model.id}" hides the built-in one. Choose a model for it.`,
      };
    return identityOf(
      found,
      `${named ? "This model was never tried on a meter." : "It fits this model."} ${COMPARE}`,
    );
  }
  const objects = await attempt(scan, ({ modbus }) => modbus.identify(slave));
  const name =
    objects instanceof Map && `${objects.get(VENDOR_NAME) ?? ""} ${objects.get(PRODUCT_CODE) ?? ""}`.trim();
  return {
    description: name || "Modbus device",
    note: "Its model is not known. Choose a model or a profile for it.",
  };
}
