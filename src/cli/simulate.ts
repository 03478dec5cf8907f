import type { BusConfig, Config } from "../config/config.ts";
import type { Endpoint } from "../platform/network.ts";
import { bindDatagrams } from "../platform/node/datagrams.ts";
import { nodePlatform } from "../platform/node/platform.ts";
import { endpointOfPort } from "../platform/serial.ts";
import type { LonRouter } from "../simulator/lon-router.ts";
import { type Medium, SimulatedPanel } from "../simulator/panel.ts";
import { stopOnSignal } from "./run.ts";

export const PRESS_EVERY_MS = 10_000;

async function answerAsServer(endpoint: Endpoint, wire: Medium): Promise<void> {
  await nodePlatform.listen(endpoint, (socket) => {
    const take = wire.attach((bytes) => socket.write(bytes.subarray(0, socket.room)), true);
    return {
      onReady() {
        for (let bytes = socket.read(64); bytes; bytes = socket.read(64)) take(bytes);
      },
      onEnded: () => socket.close(),
      onClosed: () => socket.close(),
    };
  });
}

async function answerOnDevice(bus: BusConfig, wire: Medium): Promise<void> {
  const port = await nodePlatform.openSerial(bus.port, bus.line, {
    onData: wire.attach((bytes) => port.write(bytes), false),
    onLost(reason) {
      console.error(`metergate: ${bus.port}: ${reason}`);
      process.exit(1);
    },
  });
}

async function answerAsRouter(router: LonRouter): Promise<void> {
  await router.serve(bindDatagrams);
  router.keepPressing(PRESS_EVERY_MS);
}

export async function simulateCommand(config: Config): Promise<void> {
  const panel = new SimulatedPanel(config, nodePlatform.clock, { seed: 1 });
  for (const bus of config.buses) {
    if (bus.protocol === "pulse") {
      console.log(`Bus ${bus.name} is left out: this computer has no outputs to send pulses on.`);
      continue;
    }
    const server = endpointOfPort(bus.port);
    if (bus.channel) await answerAsRouter(panel.router(bus.name));
    else
      await (server ? answerAsServer(server, panel.medium(bus.name)) : answerOnDevice(bus, panel.medium(bus.name)));
    const ids = config.meters.filter((meter) => meter.bus === bus).map(({ id }) => id);
    console.log(`Simulating on ${bus.port}: ${ids.join(", ")}`);
  }
  stopOnSignal(() => console.log("Stopped."));
}
