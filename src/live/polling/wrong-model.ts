import { changedMeter } from "../../config/config.ts";
import { MODELS } from "../../meters/catalogue.ts";
import { ANY_MBUS } from "../../meters/generic/mbus.ts";
import { BY_NAME, type Recogniser } from "../../meters/recognise.ts";
import type { Model } from "../../meters/shared/model.ts";
import { isWrongModel } from "../../meters/shared/wrong-meter.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { ILLEGAL_VALUE } from "../../protocols/modbus/protocol.ts";
import { Meter } from "../readings/meter.ts";
import type { Reader } from "./reader.ts";

interface Found {
  readonly model: Model;
  readonly description: string;
}

/** No further question is begun after this time, as the bus has other meters to serve. */
const PATIENCE_MS = 2500;

/** A device answers, but not as the configured model would. Exceptions above 03 are those of a meter in trouble. */
export function suggestsWrongModel(error: unknown, { config }: Meter): error is BusFault {
  if (!(error instanceof BusFault) || config.model.protocol === "bacnet" || config.model.protocol === "lon")
    return false;
  return (
    isWrongModel(error) ||
    (config.model.protocol === "modbus" && error.kind === "refused" && error.code <= ILLEGAL_VALUE)
  );
}

function askModbus(
  recogniser: Recogniser,
  { config }: Meter,
  { modbus: master, reading }: Reader,
): Promise<Found | undefined> {
  reading.clear();
  master.tries = 1;
  return recogniser({ master, slave: config, reading, memo: { splits: "", setup: "" }, plans: new Map() });
}

/** Each driver checks the maker in the first telegram, before it asks for more. */
async function askMbus(model: Model, { config }: Meter, reader: Reader): Promise<Found | undefined> {
  if (model.protocol !== "mbus" || model === config.model || model === ANY_MBUS) return undefined;
  await reader.read(new Meter(changedMeter(config, { model })), "live", true, true);
  return { model, description: reader.reading.product ?? model.title };
}

async function recognise(meter: Meter, reader: Reader): Promise<Found | undefined> {
  const { clock } = reader.line;
  const endMs = clock.monotonicMs() + PATIENCE_MS;
  const questions =
    meter.config.model.protocol === "modbus"
      ? BY_NAME.map((recogniser) => () => askModbus(recogniser, meter, reader))
      : MODELS.map((model) => () => askMbus(model, meter, reader));
  for (const ask of questions) {
    const found = clock.monotonicMs() < endMs && (await ask().catch(() => undefined));
    if (found) return found;
  }
  return undefined;
}

/** The fault of a poll, with what the meter really is in front, if another driver knows it. It asks once for each fault. */
export async function explainWrongModel(fault: BusFault, meter: Meter, reader: Reader): Promise<BusFault> {
  const { kind, message, code } = fault;
  if (meter.error?.includes(message)) return new BusFault(kind, meter.error, code);
  const found = await recognise(meter, reader);
  const { id } = meter.config.model;
  if (!found || found.model.id === id) return fault;
  const cause = `this meter is of the type ${found.description}: change its model from ${id} to ${found.model.id}`;
  return new BusFault(kind, `${cause} (${message})`, code);
}
