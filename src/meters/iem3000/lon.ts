import { BusFault } from "../../protocols/line/fault.ts";
import type { Variables } from "../../protocols/lon/interface.ts";
import { findVariables, knownVariables, type LonNode, readNeuronId } from "../../protocols/lon/services.ts";
import { constant } from "../../util/constant.ts";
import { QUANTITIES, quantityId } from "../quantities.ts";
import { alarms } from "../shared/alarms.ts";
import type { LonModel, LonVisit, Scope } from "../shared/model.ts";
import { LIVE, type Reading, SLOW } from "../shared/reading.ts";
import { wrongMeter } from "../shared/wrong-meter.ts";
import { ERROR_ALARMS, labelsOf, OVERLOAD_ALARMS, seriesOf } from "./common.ts";
import { lonControls } from "./lon-controls.ts";
import { POINTS, type Point } from "./lon-points.ts";
import { checkState, checkTimer } from "./lon-running.ts";
import { fetchAs, fetchNamed, Misfit, STEP_WH, TEXT } from "./lon-variables.ts";
import { hasTransformerInputs, stateTransformers } from "./transformers.ts";

const TITLE = "Schneider iEM3x75";
// The bits of `flags_status`, which the driver sets itself.
const HAS_MISFIT = 1;
const POWER_IS_TOO_SMALL = 2;
/** In a meter's memo: the last full read left a variable out. */
const MISFIT = "misfit";
/** The state, the timer, and with the identity the program, the model and the serial number. */
const CHECKS = 2;
const IDENTITY_REQUESTS = 3;

/** Throws unless the node is an iEM3x75. One that does not tell its serial number is known by its Neuron ID. */
export async function identify(node: LonNode): Promise<{ product?: string; serial?: string }> {
  const variables = await findVariables(node);
  const product = (await fetchNamed(node, "nciMeterModel", TEXT)) || undefined;
  if (product && seriesOf(product) !== "75") throw wrongMeter(product, TITLE);
  if (!variables.has(POINTS.totals[0].name.toLowerCase()))
    throw wrongMeter(`a node without the variable ${POINTS.totals[0].name}`, TITLE);
  const serial = (await fetchNamed(node, "nciSerialNumber", TEXT)) ?? (await readNeuronId(node));
  return { product, serial: serial || undefined };
}

/** A counter that is billed must fit. Any other misfit is left out, and noted. */
async function take(visit: LonVisit, variables: Variables, points: readonly Point[]): Promise<void> {
  for (const { name, type, id, convert } of points) {
    const variable = variables.get(name.toLowerCase());
    let value = Number.NaN;
    try {
      if (variable) value = await fetchAs(visit, variable, type);
    } catch (error) {
      if (!(error instanceof Misfit) || QUANTITIES[id].kind === "billed") throw error;
      visit.memo.setup = MISFIT;
    }
    visit.reading.set(id, convert ? convert(value) : value);
  }
}

async function takeSlow(visit: LonVisit, variables: Variables, scope: Scope): Promise<void> {
  const { reading } = visit;
  reading.tier = scope === "all" ? SLOW : LIVE;
  await take(visit, variables, POINTS.tariffs);
  reading.tier = SLOW;
  if (reading.product ? hasTransformerInputs(reading.product) : variables.has("ncictprimary")) {
    await take(visit, variables, POINTS.transformers);
    stateTransformers(reading);
  }
  if (scope === "all") {
    await take(visit, variables, POINTS.slow);
    reading.firmware = await fetchNamed(visit, "nciMeterVersion", TEXT).catch((error: unknown) => {
      if (!(error instanceof Misfit)) throw error;
      visit.memo.setup = MISFIT;
      return undefined;
    });
  }
  reading.tier = LIVE;
}

/** SNVT_power_f is in W, but this family's other buses send kW. Such powers are left out. */
function dropKilowatts(reading: Reading): boolean {
  const value = (name: string): number => reading.values[quantityId(name)];
  const leastVa = value("current_avg") * (value("voltage_ln_avg") || value("voltage_ll_avg"));
  const share = value("apparent_power") / leastVa;
  if (!(share > 0.0005 && share < 0.005)) return false;
  for (const { id, type } of POINTS.live) if (type.name === "SNVT_power_f") reading.set(id, Number.NaN);
  return true;
}

async function read(visit: LonVisit, scope: Scope): Promise<void> {
  const { reading, memo, master } = visit;
  const isCommissioned = await checkState(visit);
  if (scope !== "live") Object.assign(reading, await identify(visit));
  if (scope === "all") memo.setup = "";
  const { seconds, wasInDoubt } = await checkTimer(visit, isCommissioned);
  // Another node may have been given the address.
  if (wasInDoubt && scope === "live") Object.assign(reading, await identify(visit));
  const variables = await knownVariables(visit);
  reading.countedAtMs = master.line.clock.monotonicMs();
  await take(visit, variables, POINTS.totals);
  if (Number.isNaN(reading.values[POINTS.totals[0].id]))
    throw new BusFault("refused", `the meter gives no valid ${POINTS.totals[0].name}`);
  if (scope !== "live") await takeSlow(visit, variables, scope);
  if (scope === "billed") return;
  await take(visit, variables, POINTS.live);
  reading.set(quantityId("operating_time"), seconds);
  const doubts = (memo.setup === MISFIT ? HAS_MISFIT : 0) | (dropKilowatts(reading) ? POWER_IS_TOO_SMALL : 0);
  reading.set(quantityId("flags_status"), doubts);
  reading.signPowerFactors();
}

function model(): LonModel {
  const { totals, tariffs, live, slow, transformers } = POINTS;
  const billed = CHECKS + IDENTITY_REQUESTS + totals.length + tariffs.length + transformers.length;
  const counted = constant(
    [...totals, ...tariffs, ...slow].filter(({ type }) => type.name === "SNVT_elec_kwh_l").map(({ id }) => id),
  );
  const facts = constant({ step: STEP_WH });
  return constant({
    id: "iem3x75",
    title: TITLE,
    labels: labelsOf("75"),
    protocol: "lon",
    everySeconds: 10,
    alarms: [
      ...ERROR_ALARMS,
      ...OVERLOAD_ALARMS,
      ...alarms(
        "flags_status",
        [
          HAS_MISFIT,
          "setup",
          'A variable has the wrong type or length, and is left out: see the report "variables"',
        ],
        [
          POWER_IS_TOO_SMALL,
          "setup",
          "The powers are about a thousandth of voltage times current, and are left out",
        ],
      ),
    ],
    controls: lonControls(),
    requests: { live: CHECKS + totals.length + live.length, billed, all: billed + slow.length + 1 + live.length },
    counterFacts: (id) => (counted.includes(id) ? facts : undefined),
    read,
  });
}

export const IEM3X75 = /* @__PURE__ */ model();
