import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { SDM630 } from "./wire-floor.ts";

export const BUSES = {
  rs485: { protocol: "modbus", port: "/dev/a", baud: 19_200, parity: "even" },
  mbus: { protocol: "mbus", port: "/dev/a", baud: 2400 },
  mstp: { protocol: "bacnet", port: "/dev/a", baud: 38_400 },
};

/** Meters m1, m2, ... of one model that are always due, so the bus never rests. `polls` has the times of each one's readings. */
export async function simulatedGateway(model, bus, count, clock) {
  const meters = Array.from({ length: count }, (_, at) => ({
    id: `m${at + 1}`,
    model,
    bus,
    address: at + 1,
    unit: at + 1,
    every: 1,
  }));
  const config = parseConfig(
    Buffer.from(JSON.stringify({ buses: { [bus]: BUSES[bus] }, meters, profiles: { sdm630: SDM630 } })),
  );
  const panel = new SimulatedPanel(config, clock, { seed: 1 });
  const gateway = await startGateway(config, {
    clock,
    openSerial: panel.openSerial,
    listen: new MemoryNetwork(clock).listen,
    maxClients: 1,
    encode: (text) => Buffer.from(text),
    memory: () => ({}),
    log: console.error,
  });
  const polls = gateway.meters.map((meter) => {
    const times = [];
    const { publishLive } = meter;
    meter.publishLive = (...reading) => {
      times.push(clock.monotonicMs());
      publishLive.apply(meter, reading);
    };
    return times;
  });
  return { panel, gateway, polls };
}
