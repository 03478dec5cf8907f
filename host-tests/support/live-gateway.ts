import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { nodePlatform } from "../../src/platform/node/platform.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { until } from "./processes.ts";

const BUSES = {
  rs485: { protocol: "modbus", port: "simulated RS-485" },
  mbus: { protocol: "mbus", port: "simulated M-Bus", baud: 9600 },
};

/** The configuration of meters m1, m2, ..., with the servers on free ports of loopback. */
export function liveConfig(meters, more = {}) {
  const entries = meters.map((meter, index) => ({
    id: `m${index + 1}`,
    unit: index + 1,
    bus: "rs485",
    ...(meter.secondary ? {} : { address: index + 1 }),
    ...meter,
  }));
  return { buses: BUSES, meters: entries, http: { port: 0 }, modbusTcp: { port: 0 }, ...more };
}

/** A gateway in this process, on real time and real sockets, once its simulated meters are good. */
export async function liveGateway(meters, more = {}, platform = {}) {
  const config = parseConfig(Buffer.from(JSON.stringify(liveConfig(meters, more))));
  const { clock } = nodePlatform;
  const { openSerial } = new SimulatedPanel(config, clock, { seed: 1 });
  const gateway = await startGateway(config, { ...nodePlatform, openSerial, ...platform });
  await until(
    "good meters",
    () => gateway.meters.every((meter) => meter.quality(clock.monotonicMs()) === "good"),
    120,
  );
  return gateway;
}
