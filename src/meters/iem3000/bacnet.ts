import {
  ANALOG_INPUT,
  BINARY_INPUT,
  MODEL_NAME,
  objectId,
  SOFTWARE_VERSION,
} from "../../protocols/bacnet/protocol.ts";
import {
  deviceObject,
  type Peer,
  readPresentValues,
  readProperty,
  subscribe,
} from "../../protocols/bacnet/services.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { constant } from "../../util/constant.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import { phases, quantityId } from "../quantities.ts";
import { float32Step } from "../shared/float-step.ts";
import type { BacnetModel, BacnetVisit } from "../shared/model.ts";
import { LIVE, type Reading, SLOW } from "../shared/reading.ts";
import { wrongMeter } from "../shared/wrong-meter.ts";
import { BACNET_CONTROLS } from "./bacnet-controls.ts";
import { labelsOf, OVERLOAD_ALARMS, seriesOf, unfoldPowerFactor } from "./common.ts";
import { hasTransformerInputs, stateTransformers } from "./transformers.ts";

interface Input {
  readonly object: number;
  readonly id: number;
  convert(sent: number): number;
}

const TITLE = "Schneider iEM3x65";
/** Several full reads, each of which renews the subscription. */
const SUBSCRIPTION_SECONDS = 600;

const plain = (sent: number): number => sent;
const kilo = (sent: number): number => 1000 * tidyFloat32(sent);
const counter = (sent: number): number => (sent >= 0 ? Math.round(sent) : Number.NaN);
const tariff = (sent: number): number => (sent >= 1 && sent <= 4 ? sent : Number.NaN);

/** Inputs of one type whose instances follow each other. */
function inputs(type: number, first: number, convert: Input["convert"], ...names: string[]): Input[] {
  return names.map((name, index) => ({ object: objectId(type, first + index), id: quantityId(name), convert }));
}

function analog(first: number, convert: Input["convert"], ...names: string[]): Input[] {
  return inputs(ANALOG_INPUT, first, convert, ...names);
}

const TOTALS = analog(
  27,
  counter,
  "energy_import",
  "energy_export",
  "reactive_energy_import",
  "reactive_energy_export",
);
const TARIFFS = analog(38, counter, "energy_import_t1", "energy_import_t2", "energy_import_t3", "energy_import_t4");
const ALARMS = constant(inputs(BINARY_INPUT, 5, plain, "flags_limits", "flags_unacknowledged"));

const BILLED = constant([...TOTALS, ...TARIFFS]);
const LIVE_INPUTS = constant([
  ...analog(7, plain, ...phases("current"), "current_avg", "voltage_l12", "voltage_l23", "voltage_l31"),
  ...analog(14, plain, "voltage_ll_avg", ...phases("voltage"), "voltage_ln_avg"),
  ...analog(19, kilo, ...phases("power"), "power", "reactive_power", "apparent_power"),
  ...analog(25, unfoldPowerFactor, "power_factor"),
  ...analog(26, plain, "frequency"),
  ...TOTALS,
  ...ALARMS,
]);
const SLOW_INPUTS = constant([
  ...analog(31, counter, "energy_import_partial", "reactive_energy_import_partial", ...phases("energy_import")),
  ...analog(36, plain, "input_count"),
  ...analog(37, tariff, "tariff"),
  ...TARIFFS,
  ...analog(43, kilo, "last_overload"),
  ...analog(44, plain, "operating_time"),
  ...inputs(BINARY_INPUT, 2, plain, "digital_input"),
]);

const TRANSFORMERS = constant([
  ...analog(50, plain, "vt_primary", "vt_secondary"),
  ...analog(53, plain, "ct_primary", "ct_secondary", "flags_vts"),
]);

export function isIem3x65(product: string): boolean {
  return seriesOf(product) === "65";
}

/** The meter's model name ends in its serial number, as in "iEM3265_0123456789". */
export async function readName(peer: Peer, device: number): Promise<{ product: string; serial?: string }> {
  const name = String((await readProperty(peer, device, MODEL_NAME)) ?? "a device with no model name");
  const [, product, serial] = /^(.*?)[_ ]+0*(\d{4,})$/.exec(name) ?? [];
  return product && isIem3x65(product)
    ? { product, serial: Number(serial) ? serial : undefined }
    : { product: name };
}

function objectsOf(list: readonly Input[]): number[] {
  return list.map(({ object }) => object);
}

function take(reading: Reading, list: readonly Input[], values: Float64Array): void {
  for (const [index, { id, convert }] of list.entries()) reading.set(id, convert(values[index]));
}

/** Polls read the alarms too, so a meter whose 14 subscriptions are taken only reports them later. */
async function subscribeToAlarms(visit: BacnetVisit): Promise<void> {
  try {
    for (const { object } of ALARMS) await subscribe(visit, object, SUBSCRIPTION_SECONDS);
  } catch (error) {
    if (!(error instanceof BusFault && error.kind === "refused")) throw error;
  }
}

export const IEM3X65: BacnetModel = constant({
  id: "iem3x65",
  title: TITLE,
  labels: labelsOf("65"),
  protocol: "bacnet",
  everySeconds: 5,
  alarms: OVERLOAD_ALARMS,
  controls: BACNET_CONTROLS,
  watched: ALARMS,
  valuesPerRequest: {
    live: [LIVE_INPUTS.length],
    all: [1, 2, 1, 1, 1, SLOW_INPUTS.length, LIVE_INPUTS.length],
    billed: [1, 2, BILLED.length],
  },
  counterStep: (_id, value) => Math.max(1, float32Step(value)),

  async read(visit, scope) {
    const { reading, master } = visit;
    if (scope !== "live") {
      const device = await deviceObject(visit);
      const { product, serial } = await readName(visit, device);
      if (!isIem3x65(product)) throw wrongMeter(product, TITLE);
      [reading.product, reading.serial] = [product, serial];
      if (scope === "all") reading.firmware = (await readProperty(visit, device, SOFTWARE_VERSION))?.toString();
      if (hasTransformerInputs(product)) {
        reading.tier = SLOW;
        take(reading, TRANSFORMERS, await readPresentValues(visit, objectsOf(TRANSFORMERS)));
        stateTransformers(reading);
        reading.tier = LIVE;
      }
    }
    if (scope === "all") {
      await subscribeToAlarms(visit);
      reading.tier = SLOW;
      take(reading, SLOW_INPUTS, await readPresentValues(visit, objectsOf(SLOW_INPUTS)));
      reading.tier = LIVE;
    }
    const list = scope === "billed" ? BILLED : LIVE_INPUTS;
    take(reading, list, await readPresentValues(visit, objectsOf(list)));
    reading.countedAtMs = master.line.requestedAtMs;
    reading.signPowerFactors();
  },
});
