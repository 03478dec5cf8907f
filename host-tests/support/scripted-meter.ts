import * as assert from "uvu/assert";
import { Poller } from "../../src/live/polling/poller.ts";
import { Meter } from "../../src/live/readings/meter.ts";
import { findModel } from "../../src/meters/catalogue.ts";
import { QUANTITIES, quantityId } from "../../src/meters/quantities.ts";
import { Reading, SLOW } from "../../src/meters/shared/reading.ts";
import { LINE_8E1 } from "./scripted-line.ts";

const READ_MS = 100;

/**
 * One meter under a poller, with no bus. `answer(seconds, reads)` gives each read's values by name; `slow` holds those
 * that only a full read has, and `fault` is thrown.
 */
export function scriptedMeter(answer, config = {}) {
  let nowMs = 0;
  let reads = 0;
  const clock = { monotonicMs: () => nowMs, wallMs: () => undefined };
  const meter = new Meter({ id: "a", model: findModel("iem3x55"), line: LINE_8E1, everyMs: 5000, ...config });
  const reading = new Reading();
  const reader = {
    reading,
    line: { busyMs: 0, counts: { requests: 0, timeouts: 0, garbled: 0 } },
    async read(_meter, scope) {
      const { fault, serial = "1", scaling, slow = {}, ...values } = answer(nowMs / 1000, reads++);
      nowMs += READ_MS;
      reading.clear();
      for (const [name, value] of Object.entries(values)) reading.set(quantityId(name), value);
      if (fault) throw fault;
      if (scope === "live") return;
      Object.assign(reading, { serial, scaling, tier: SLOW });
      for (const [name, value] of Object.entries(slow)) reading.set(quantityId(name), value);
    },
  };
  const poller = new Poller([meter], reader, { clock, log: assert.unreachable });
  const heard = [];
  poller.witness = {
    broke: (_meter, _reading, _atMs, breaks) =>
      heard.push(breaks.map(({ id, kind }) => `${QUANTITIES[id].name} ${kind}`).join() || "another source"),
    doubted() {},
    began: () => heard.push("began"),
    stuck: (_meter, sinceMs) => heard.push(`stuck since ${Math.round(sinceMs / 1000)}`),
  };
  const value = (name) => meter.value(quantityId(name));

  /** Polls until this second. Gives what was published of one value, as pairs of the second and the value. */
  async function runUntil(seconds, name = "energy_import") {
    const published = [];
    while (poller.nextAtMs <= 1000 * seconds) {
      const { readAtMs } = meter;
      nowMs = Math.max(nowMs, poller.nextAtMs);
      await poller.pollNext();
      if (meter.readAtMs !== readAtMs) published.push([meter.readAtMs / 1000, value(name)]);
    }
    return published;
  }
  return { meter, poller, heard, value, runUntil, now: () => nowMs, reads: () => reads };
}
