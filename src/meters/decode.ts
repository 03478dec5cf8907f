import type { Telegram } from "../protocols/mbus/telegram.ts";
import { MODELS } from "./catalogue.ts";
import { ANY_MBUS } from "./generic/mbus.ts";
import { QUANTITIES } from "./quantities.ts";
import { raisedAlarms } from "./shared/alarms.ts";
import type { MbusModel } from "./shared/model.ts";
import { Reading } from "./shared/reading.ts";
import { takeTelegram } from "./shared/telegrams.ts";

export interface Decoded {
  readonly model: string;
  readonly values: Record<string, number>;
  readonly alarms: string[];
}

/** What a driver makes of a read-out. Only the telegrams of the first meter count. */
export function decodeTelegrams(telegrams: readonly Telegram[]): Decoded {
  const own = telegrams.filter(({ id }) => id === telegrams[0].id);
  const fits = (model: MbusModel): boolean => own.length > 0 && own.every((telegram) => model.recognises(telegram));
  const model = MODELS.find((known): known is MbusModel => known.protocol === "mbus" && fits(known)) ?? ANY_MBUS;
  const reading = new Reading();
  for (const telegram of own) takeTelegram(model, telegram, reading);

  const values: Record<string, number> = {};
  QUANTITIES.forEach(({ name, kind }, id) => {
    if (kind !== "flags" && !Number.isNaN(reading.values[id])) values[name] = reading.values[id];
  });
  const alarms = raisedAlarms(model.alarms, (id) => reading.values[id]).map(({ text }) => text);
  return { model: model.id, values, alarms };
}
