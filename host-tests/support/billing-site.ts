import * as assert from "uvu/assert";
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { testClock } from "./clock.ts";
import { httpClient } from "./http.ts";

export const TOKEN = "a-long-enough-token";
export const MINUTE = 60_000;

/** A meter with no serial number, whose u32 counts `scale` Wh. */
export const bareProfile = (scale = 1) => ({
  registers: [
    { register: 0, function: 4, type: "u32", scale, value: "energy_import" },
    { register: 2, function: 4, type: "f32", value: "power" },
  ],
});

/**
 * A panel that outlasts its gateway, seen over HTTP alone. The meters are m1, m2, ..., each a model or a part of its
 * configuration. Times are true ones, whatever the gateway's clock shows.
 */
export async function billingSite(
  meters,
  { start = "2026-03-10T08:00:07Z", prepare = (_panel) => {}, ...rest } = {},
) {
  const entries = meters.map((meter, index) => {
    const own = typeof meter === "string" ? { model: meter } : meter;
    return {
      id: `m${index + 1}`,
      unit: index + 1,
      address: own.input ? undefined : index + 1,
      bus: "r",
      every: 5,
      ...own,
    };
  });
  const buses = {
    r: { protocol: "modbus", port: "a", baud: 115200, timeout: 50 },
    m: { protocol: "mbus", port: "b", baud: 9600 },
    ...(entries.some(({ input }) => input) && { p: { protocol: "pulse" } }),
  };
  const settings = { buses, profiles: { bare: bareProfile() }, meters: entries, token: TOKEN, ...rest };
  const parsed = () => parseConfig(Buffer.from(JSON.stringify(settings)));
  const clock = testClock();
  clock.setWall(Date.parse(start));
  const panel = new SimulatedPanel(parsed(), clock, { seed: 1 });
  prepare(panel);
  const [ledger, areas] = [new MemoryFlash(256 * 1024), memoryAreas()];
  const now = () => Date.parse(start) + clock.monotonicMs();
  let [gateway, http, power] = [undefined, undefined, { isOn: true }];

  const site = {
    clock,
    panel,
    settings,
    ledger,
    now,
    dial: (id = "m1") => panel.meter(id).load.dial,
    wait: (ms) => clock.advance(ms),
    until: (time) => clock.advance(Date.parse(time) - now()),
    http: (method, path, body = undefined, token = TOKEN) => http(method, path, { body, token }),

    async start() {
      const own = { isOn: true };
      const network = new MemoryNetwork(clock);
      const powered = (flash) => ({
        size: flash.size,
        read: (offset, length) => flash.read(offset, length),
        write(offset, bytes) {
          if (!own.isOn) throw new Error("no power");
          flash.write(offset, bytes);
        },
        eraseSector: (offset) => own.isOn && flash.eraseSector(offset),
        sync() {},
      });
      [power, http] = [own, httpClient({ network, clock })];
      gateway = await startGateway(parsed(), {
        ...{ clock, openSerial: panel.openSerial, openPulseInput: panel.openPulseInput, listen: network.listen },
        ...{ maxClients: 4, encode: (text) => Buffer.from(text), memory: () => ({}) },
        log: (message) => own.isOn && assert.unreachable(message),
        flash: (area) => powered(area === "ledger" ? ledger : areas(area)),
      });
    },

    stop: () => gateway.stop(),

    cutPower() {
      power.isOn = false;
      gateway.stop();
    },

    /** Changes `settings`, and uploads them. */
    async change(edit) {
      edit(settings);
      const reply = await site.http("PUT", "/api/config", settings);
      assert.is(reply.status, 200, reply.text);
    },

    /** Gives the freeze's time, by the gateway's clock. */
    async freeze() {
      const { json } = await site.http("POST", "/api/freezes");
      while (gateway.freezer.runningTimeMs !== undefined) await clock.advance(200);
      return json.time;
    },

    async report(from = "", to = "", more = "") {
      const reply = await site.http("GET", `/api/consumption?from=${from}&to=${to}${more}`);
      assert.is(reply.status, 200, reply.text);
      return reply.json;
    },

    /** A meter's import in a period, which must hold the truth: what `device` has metered. */
    async use(from, to, id = "m1", device = id) {
      const report = await site.report(from, to);
      const use = report.meters.find((meter) => meter.id === id).counters.energy_import;
      const { load } = panel.meter(device);
      const truth = load.meteredWh(Date.parse(report.to)) - load.meteredWh(Date.parse(report.from));
      const text = JSON.stringify({ truth, ...use });
      assert.ok(use.low <= truth && truth <= (use.high ?? Infinity), text);
      assert.ok(use.high !== null || use.flags.length > 0, text);
      return { ...use, truth, off: Math.abs(use.value - truth), text };
    },

    async correct(correction) {
      const reply = await site.http("POST", "/api/corrections", { reason: "seen at the meter", ...correction });
      assert.is(reply.status, 201, reply.text);
      return reply.json;
    },
  };
  await site.start();
  await clock.advance(10_000);
  return site;
}

/** The use has these flags, and is within `wh` of the truth. */
export function assertUse(use, flags, wh) {
  assert.is(use.flags.join(" "), flags, use.text);
  assert.ok(use.off <= wh, use.text);
}
