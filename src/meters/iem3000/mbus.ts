import { constant } from "../../util/constant.ts";
import { DOUBT_ALARMS } from "../generic/doubts.ts";
import { poll } from "../generic/poll.ts";
import { QUANTITIES, quantityId } from "../quantities.ts";
import type { MbusModel, Scope } from "../shared/model.ts";
import { LIVE, type Reading, SLOW } from "../shared/reading.ts";
import { ELECTRICITY, STATUS_ALARMS } from "../shared/telegrams.ts";
import { wrongMeter } from "../shared/wrong-meter.ts";
import { ERROR_ALARMS, labelsOf, OVERLOAD_ALARMS } from "./common.ts";
import { IEM3X35_CONTROLS } from "./mbus-controls.ts";
import { stateTransformers } from "./transformers.ts";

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

/** True once the telegrams that the scope needs have all come, in whatever order. */
function hasAll({ tiers }: Reading, scope: Scope): boolean {
  for (let at = 0; at < TELEGRAMS[scope]; at++) if (!tiers[PROOFS[at]]) return false;
  return true;
}

export const IEM3X35: MbusModel = constant({
  id: "iem3x35",
  title: "Schneider iEM3x35",
  labels: labelsOf("35"),
  protocol: "mbus",
  everySeconds: 30,
  alarms: [...ERROR_ALARMS, ...OVERLOAD_ALARMS, ...STATUS_ALARMS, ...DOUBT_ALARMS],
  telegramBytes: { live: [250], billed: [250, 252], all: [250, 252, 247] },
  controls: IEM3X35_CONTROLS,
  recognises: ({ manufacturer, medium }) => manufacturer === "SEC" && medium === ELECTRICITY,
  tiers: TIERS,
  hasAll,
  read: (visit, scope) => poll(IEM3X35, visit, scope),

  check(reading, scope) {
    const { product } = reading;
    if (product && !product.includes("EM3")) throw wrongMeter(product, IEM3X35.title);
    if (scope === "all") stateTransformers(reading);
  },
});
