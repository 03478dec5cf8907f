import { crc32 } from "../../util/crc.ts";
import { extended } from "../../util/extended.ts";
import type { CounterFacts, MbusModel, MbusProfile, MbusVisit, Model, Scope } from "../shared/model.ts";
import type { RecordProfile } from "../shared/record-rules.ts";
import { poll } from "./poll.ts";

/** Any row may take a record from a counter, or give it one. So with any change of them, each counter is a new source. */
function sourceKey({ basedOn, rules }: RecordProfile): string {
  const text = basedOn + JSON.stringify(rules);
  return crc32(Uint8Array.from(text, (character) => character.charCodeAt(0))).toString(16);
}

/** The id of the built-in model behind an M-Bus profile; of any other model, its own. */
export function driverOf(model: Model): string {
  return (model.protocol === "mbus" && model.profile?.basedOn) || model.id;
}

/** `base`, with some of its records named by the user. */
export function mbusProfile(id: string, title: string, base: MbusModel, profile: RecordProfile): MbusProfile {
  const facts: CounterFacts = { key: sourceKey(profile) };
  const model: MbusProfile = extended(base, {
    id,
    title,
    labels: [],
    profile,
    counterFacts: () => facts,
    read: (visit: MbusVisit, scope: Scope) => poll(model, visit, scope),
  });
  return model;
}
