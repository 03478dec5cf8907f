import { findModel } from "../../src/meters/catalogue.ts";
import { parseField } from "../../src/meters/shared/field-values.ts";
import { toHex } from "../../src/util/bytes.ts";
import { rig } from "./rig.ts";

const token = "secret-token";

export const controlOf = (model, name) => findModel(model).controls.find((control) => control.name === name);

/** What a driver gets for these typed values, over the codes in `present`. */
export function changeOf({ fields }, { password, product, ...values }, present = {}) {
  const typed = Object.entries(values).map(([name, value]) => [
    name,
    parseField(
      fields.find((field) => field.name === name),
      String(value),
    ),
  ]);
  const given = Object.fromEntries(typed);
  return { given, all: { ...present, ...given }, password, product };
}

/** A gateway whose meters have been read once, with their settings at hand over HTTP. */
export async function controlRig(meters, options = {}) {
  const all = await rig(meters, { token, ...options });
  const { http, panel, clock, gateway } = all;
  /** The frames that the gateway has sent since the list was last emptied. */
  const sent = [];
  for (const bus of ["rs485", "mbus"]) panel.wire(bus).onRequest = (frame) => sent.push(toHex(frame));
  await clock.advance(4500 * meters.length);
  const at = (id, rest) => `/api/meters/${id}/${rest}`;
  return {
    ...all,
    sent,
    get: (name, id = "m1") => http("GET", at(id, `settings/${name}`)),
    report: (name, id = "m1") => http("GET", at(id, `reports/${name}`)),
    set: (name, body, id = "m1") => http("PUT", at(id, `settings/${name}`), { body, token }),
    run: (name, body = {}, id = "m1") => http("POST", at(id, `commands/${name}`), { body, token }),
    send: (method, path, body) => http(method, path, { body, token }),
    log: () => Array.from(gateway.events.recent(100), ({ text }) => text),

    /** The next `times` frames that match are lost on their way there ("request") or back ("reply"). */
    lose(what, pattern, times = 1, id = "m1") {
      const device = panel.meter(id);
      const answer = device.answer.bind(device);
      let left = times;
      device.answer = (frame) => {
        if (!pattern.test(toHex(frame)) || left-- <= 0) return answer(frame);
        if (what === "reply") answer(frame);
        return undefined;
      };
    },
  };
}
