import {
  ANALOG_INPUT,
  BINARY_INPUT,
  MODEL_NAME,
  objectId,
  SOFTWARE_VERSION,
} from "../../protocols/bacnet/protocol.ts";
import { type Answer, type Query, queryOf, readQuery } from "../../protocols/bacnet/read-multiple.ts";
import { SUBSCRIPTION_SECONDS } from "../../protocols/bacnet/renewals.ts";
import { type Peer, readProperty, subscribe } from "../../protocols/bacnet/services.ts";
import type { Value } from "../../protocols/bacnet/tags.ts";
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

interface Name {
  readonly product: string;
  readonly serial?: string;
}

interface Identifying {
  readonly direct: Query;
  readonly withTransformers: Query;
}

const TITLE = "Schneider iEM3x65";
/** In a meter's memo. */
const HAS_TRANSFORMERS = "transformers";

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

function queryFor(list: readonly Input[], ...properties: number[]): Query {
  return queryOf(
    list.map(({ object }) => object),
    properties,
  );
}

/** A request that also brings the identity, and the same for a meter that is known to have transformers. */
function identifying(list: readonly Input[], ...properties: number[]): Identifying {
  const withTransformers = queryFor([...list, ...TRANSFORMERS], ...properties);
  return constant({ direct: queryFor(list, ...properties), withTransformers });
}

const LIVE_QUERY = queryFor(LIVE_INPUTS);
const TRANSFORMER_QUERY = queryFor(TRANSFORMERS);
const SLOW_QUERIES = identifying(SLOW_INPUTS, MODEL_NAME, SOFTWARE_VERSION);
const BILLED_QUERIES = identifying(BILLED, MODEL_NAME);

export function isIem3x65(product: string): boolean {
  return seriesOf(product) === "65";
}

/** The meter's model name ends in its serial number, as in "iEM3265_0123456789". */
function nameIn(modelName: Value): Name {
  const name = String(modelName ?? "a device with no model name");
  const [, product, serial] = /^(.*?)[_ ]+0*(\d{4,})$/.exec(name) ?? [];
  return product && isIem3x65(product)
    ? { product, serial: Number(serial) ? serial : undefined }
    : { product: name };
}

export async function readName(peer: Peer, device: number): Promise<Name> {
  return nameIn(await readProperty(peer, device, MODEL_NAME));
}

function take(reading: Reading, list: readonly Input[], values: Float64Array): void {
  for (let index = 0; index < list.length; index++) reading.set(list[index].id, list[index].convert(values[index]));
}

/** Takes the identity and the transformers into the reading, and gives the rest. */
async function readWithIdentity(visit: BacnetVisit, { direct, withTransformers }: Identifying): Promise<Answer> {
  const { reading, memo } = visit;
  const hadTransformers = memo.setup === HAS_TRANSFORMERS;
  const answer = await readQuery(visit, hadTransformers ? withTransformers : direct);
  const { product, serial } = nameIn(answer.properties[0]);
  if (!isIem3x65(product)) throw wrongMeter(product, TITLE);
  reading.product = product;
  reading.serial = serial;
  reading.firmware = answer.properties[1]?.toString();
  memo.setup = hasTransformerInputs(product) ? HAS_TRANSFORMERS : "";
  if (memo.setup === HAS_TRANSFORMERS) {
    const { values } = hadTransformers ? answer : await readQuery(visit, TRANSFORMER_QUERY);
    reading.tier = SLOW;
    take(reading, TRANSFORMERS, values.subarray(-TRANSFORMERS.length));
    stateTransformers(reading);
    reading.tier = LIVE;
  }
  return answer;
}

/** Polls read the alarms too, so a meter whose 14 subscriptions are taken only reports them later. */
async function subscribeToAlarms(visit: BacnetVisit): Promise<void> {
  const { master, slave } = visit;
  const nowMs = master.line.clock.monotonicMs();
  if (!master.renewals.isDue(slave.address, nowMs)) return;
  try {
    for (const { object } of ALARMS) await subscribe(visit, object, SUBSCRIPTION_SECONDS);
  } catch (error) {
    if (!(error instanceof BusFault && error.kind === "refused")) throw error;
  }
  master.renewals.note(slave.address, nowMs);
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
  // The model name is as long as two values, and the version as one.
  valuesPerRequest: {
    live: [LIVE_INPUTS.length],
    all: [SLOW_INPUTS.length + 3, LIVE_INPUTS.length],
    billed: [BILLED.length + 2],
  },
  counterStep: (_id, value) => Math.max(1, float32Step(value)),

  async read(visit, scope) {
    const { reading } = visit;
    if (scope === "all") {
      const slow = await readWithIdentity(visit, SLOW_QUERIES);
      reading.tier = SLOW;
      take(reading, SLOW_INPUTS, slow.values);
      reading.tier = LIVE;
      await subscribeToAlarms(visit);
    }
    const isBilled = scope === "billed";
    const { values, askedAtMs } = await (isBilled
      ? readWithIdentity(visit, BILLED_QUERIES)
      : readQuery(visit, LIVE_QUERY));
    take(reading, isBilled ? BILLED : LIVE_INPUTS, values);
    reading.countedAtMs = askedAtMs;
    reading.signPowerFactors();
  },
});
