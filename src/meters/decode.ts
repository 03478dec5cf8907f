import type { Telegram } from "../protocols/mbus/telegram.ts";
import { MODELS } from "./catalogue.ts";
import { ANY_MBUS } from "./generic/mbus.ts";
import { type Explained, explain } from "./generic/records.ts";
import { QUANTITIES } from "./quantities.ts";
import { raisedAlarms } from "./shared/alarms.ts";
import type { MbusModel } from "./shared/model.ts";

export interface Decoded {
  readonly model: string;
  readonly values: Record<string, number>;
  readonly alarms: string[];
}

/** Only the telegrams of the first meter count. */
export function explainTelegrams(telegrams: readonly Telegram[]): Explained {
  const own = telegrams.filter(({ id }) => id === telegrams[0].id);
  const fits = (model: MbusModel): boolean => own.length > 0 && own.every((telegram) => model.recognises(telegram));
  const model = MODELS.find((known): known is MbusModel => known.protocol === "mbus" && fits(known)) ?? ANY_MBUS;
  return explain(model, own);
}

/** What a driver makes of a read-out. */
export function decodeTelegrams(telegrams: readonly Telegram[]): Decoded {
  const { model, reading } = explainTelegrams(telegrams);
  const values: Record<string, number> = {};
  QUANTITIES.forEach(({ name, kind }, id) => {
    const value = reading.values[id];
    if (kind !== "flags" && !Number.isNaN(value)) values[name] = value;
  });
  const alarms = raisedAlarms(model.alarms, (id) => reading.values[id]).map(({ text }) => text);
  return { model: model.id, values, alarms };
}
