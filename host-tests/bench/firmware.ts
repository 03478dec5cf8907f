import { setTimeout as sleep } from "node:timers/promises";
import { curl } from "../firmware/clients.ts";
import { buildForLinux } from "../firmware/linux.ts";
import { mosquitto } from "../support/mosquitto.ts";
import { until } from "../support/processes.ts";

/** A board is taken to be so many times slower than the machine that measures. */
export const BOARD_STRETCH = 60;
export const LIVE_READS = ["/api/meters", "/api/status", "/metrics", "/api/config"];
export const EXPORTS = ["/api/freezes/latest", "/api/consumption", "/api/freezes.csv?limit=2"];

export const brokerConnected = (seconds = undefined) =>
  until("the broker", async () => (await curl("/api/status")).mqtt.connected, seconds);

async function isConnectedAndQuiet() {
  await brokerConnected(120);
  const { messages } = (await curl("/api/status")).mqtt;
  await sleep(2000);
  const { mqtt } = await curl("/api/status");
  return mqtt.connected && mqtt.messages === messages;
}

/** Skipping time can drop the connection, and a new one begins with its announcements. */
export const mqttQuiet = () => until("the broker, with nothing more to send", isConnectedAndQuiet);

/** Builds the firmware for Linux, and gives `measure` a broker. The caller has entered a network of its own. */
export function onFirmware(measure) {
  return async function* () {
    await buildForLinux();
    const broker = await mosquitto();
    try {
      yield* await measure(broker);
    } finally {
      await broker.stop();
    }
  };
}
