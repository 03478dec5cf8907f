import { READ_INPUT } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { quantityId } from "../quantities.ts";
import type { ModbusModel } from "../shared/model.ts";
import { type Nameplate, productNamed } from "../shared/nameplate.ts";
import { wrongMeter } from "../shared/wrong-meter.ts";
import { IE38MD, readerOf } from "./ie38md.ts";
import { dropInvalidPhases } from "./invalid-phases.ts";

// Meters with the IE38MD's registers, as Iskra's pyiskra and Finder's 7M lists have them. No profile can describe
// them, since their settings say what each counter counts. They are only read: their settings and latch may differ.

const INVALID = quantityId("flags_phases");
const PHASES_2_AND_3 = 0b110;

export const ISKRA_NAMEPLATE: Nameplate = constant({
  code: READ_INPUT,
  address: 1,
  registers: 8,
  products: [
    ["IE14", "ie14"],
    ["IE35", "ie35"],
    ["7M.24", "finder-7m24"],
    ["7M.38", "finder-7m38"],
  ],
});

function relative(id: string, title: string, label: string): ModbusModel {
  const { protocol, everySeconds, alarms, estimateMs } = IE38MD;
  const read = readerOf(title, ({ product }) => {
    if (product && productNamed(ISKRA_NAMEPLATE, product)?.modelId !== id) throw wrongMeter(product, title);
  });
  return constant({ id, title, labels: [label], protocol, everySeconds, alarms, estimateMs, read });
}

function singlePhase(model: ModbusModel): ModbusModel {
  return {
    ...model,
    alarms: model.alarms.filter(({ flags, mask }) => flags !== INVALID || !(mask & PHASES_2_AND_3)),
    async read(visit, scope) {
      await model.read(visit, scope);
      visit.reading.values[INVALID] |= PHASES_2_AND_3;
      dropInvalidPhases(visit.reading);
    },
  };
}

export const IE38_RELATIVES: readonly ModbusModel[] = constant([
  singlePhase(relative("ie14", "Iskra IE14", "IE14MD")),
  relative("ie35", "Iskra IE35", "IE35MD"),
  singlePhase(relative("finder-7m24", "Finder 7M.24", "7M.24")),
  relative("finder-7m38", "Finder 7M.38", "7M.38"),
]);
