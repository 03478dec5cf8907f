import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { quantityId } from "../../src/meters/quantities.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { testClock } from "./clock.ts";
import { httpClient } from "./http.ts";

const MODBUS_MODELS = ["iem3x50", "iem3x55", "ie38md"];

/** The whole gateway on simulated meters m1, m2, ..., each given as a model or a part of its configuration. `platform` replaces parts of the platform. */
export async function rig(meters, { seed = 1, rs485 = {}, buses: moreBuses = {}, platform = {}, ...rest } = {}) {
  const entries = meters.map((meter, index) => {
    const own = typeof meter === "string" ? { model: meter } : meter;
    const bus = MODBUS_MODELS.includes(own.model) ? "rs485" : "mbus";
    return {
      id: `m${index + 1}`,
      unit: index + 1,
      bus,
      ...(own.secondary || own.input || own.neuron || own.node ? {} : { address: index + 1 }),
      ...own,
    };
  });
  const buses = {
    rs485: { protocol: "modbus", port: "/dev/a", baud: 19200, parity: "even", ...rs485 },
    mbus: { protocol: "mbus", port: "/dev/b", baud: 2400 },
    ...moreBuses,
  };
  const config = parseConfig(Buffer.from(JSON.stringify({ buses, meters: entries, ...rest })));
  const clock = testClock();
  const panel = new SimulatedPanel(config, clock, { seed });
  const network = new MemoryNetwork(clock);
  const gateway = await startGateway(config, {
    clock,
    openSerial: panel.openSerial,
    openPulseInput: panel.openPulseInput,
    bindDatagrams: panel.datagramsOver(),
    listen: network.listen,
    maxClients: 8,
    encode: (text) => Buffer.from(text),
    memory: () => ({}),
    log(message) {
      throw new Error(message);
    },
    ...platform,
  });
  const meter = (id) => gateway.meters.find(({ config }) => config.id === id);
  return {
    clock,
    panel,
    network,
    gateway,
    http: httpClient({ network, clock }),
    meter,
    value: (id, name) => meter(id).value(quantityId(name)),
    qualities: () => gateway.meters.map((each) => each.quality(clock.monotonicMs())),

    /** Requests a freeze and waits for it. `meanwhile` runs every 100 ms, with the time left until the instant. */
    async freeze(meanwhile = (_leftMs) => {}) {
      const timeMs = gateway.requestFreeze();
      while (gateway.freezer.runningTimeMs !== undefined) {
        await clock.advance(100);
        meanwhile(timeMs - clock.wallMs());
      }
      const { latest } = gateway.freezer.history;
      return { timeMs, entries: gateway.meters.map((_, row) => latest.get(row)) };
    },

    /** How many readings each meter publishes in this time. */
    async countReadings(durationMs) {
      const seen = gateway.meters.map(() => new Set());
      for (let passedMs = 0; passedMs < durationMs; passedMs += 100) {
        await clock.advance(100);
        for (const [index, each] of gateway.meters.entries()) seen[index].add(each.readAtMs);
      }
      return seen.map(({ size }) => size - 1);
    },
  };
}
