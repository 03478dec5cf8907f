import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { curl, opened } from "../firmware/clients.ts";
import { api, linuxBoard } from "../firmware/linux.ts";
import { mixedPanel } from "../firmware/panels.ts";
import { BOARD_STRETCH, mqttQuiet, onFirmware } from "./firmware.ts";

const MOST_SHARE = 0.5;
const METERS = 64;
const SECONDS = 60;
const SCRAPE_EVERY_MS = 15_000;
const READ_EVERY_MS = 250;
/** The simulated meters answer sooner than a wire allows, so these periods stand for the pace of two full buses. */
const POLL_EVERY = { rs485: 12, mbus: 6 };

/** Starts `work` at each multiple of `everyMs`, or when the one before has ended. */
async function repeat(everyMs, work) {
  const startMs = performance.now();
  for (let count = 0; count < (1000 * SECONDS) / everyMs; count++) {
    await work(count);
    await sleep(Math.max(0, startMs + (count + 1) * everyMs - performance.now()));
  }
}

async function readRegisters(socket, unit) {
  socket.write(Uint8Array.of(0, 1, 0, 0, 0, 6, unit, 3, 0, 0, 0, 125));
  const [reply] = await once(socket, "data", { signal: AbortSignal.timeout(10_000) });
  if (reply[7] === 3) return;
  const { quality, age, error } = await curl(`/api/meters/flat-${unit}`);
  throw new Error(
    `unit ${unit} gave exception ${reply[8]}; it is ${quality}, ${age} s old, with the error ${error}`,
  );
}

export const processorBench = onFirmware(async function* (broker) {
  const mixed = mixedPanel(METERS);
  const panel = { ...mixed, meters: mixed.meters.map((meter) => ({ ...meter, every: POLL_EVERY[meter.bus] })) };
  const board = await linuxBoard("wt32-eth01", panel, { stretch: BOARD_STRETCH });
  await board.commission({ ...panel, freeze: undefined, mqtt: { url: broker.url } });
  await board.skip(60_000);
  // A scrape tells of the latest freeze, so there must be one.
  await api("POST", "/api/freezes");
  await board.skip(120_000);
  await mqttQuiet();

  const scada = await opened(502);
  const before = await board.report();
  const startMs = performance.now();
  await Promise.all([
    repeat(SCRAPE_EVERY_MS, () => api("GET", "/metrics")),
    repeat(READ_EVERY_MS, (count) => readRegisters(scada, 1 + (count % METERS))),
  ]);
  const share = ((await board.report()).userUs - before.userUs) / 1000 / (performance.now() - startMs);
  const { meters, mqtt } = await curl("/api/status");
  scada.destroy();
  await board.discard();
  if (meters.good < METERS || !mqtt.connected) throw new Error("the gateway did not keep up");
  yield {
    what: "Processor, stretched: 48 Modbus and 16 M-Bus meters, MQTT, Prometheus and a SCADA",
    measured: `${Math.round(100 * share)}% of a core`,
    limit: `${100 * MOST_SHARE}%`,
    holds: share <= MOST_SHARE,
  };
});
