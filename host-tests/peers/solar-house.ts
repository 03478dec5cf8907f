// A house with two flats and solar panels, in November 2026. Its meters share nothing with the simulator.
import { setTimeout as sleep } from "node:timers/promises";
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { nodePlatform } from "../../src/platform/node/platform.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { crc16 } from "../../src/util/crc.ts";
import { buildPage } from "../../src/web/build.js";
import { testClock } from "../support/clock.ts";
import { freePort } from "../support/processes.ts";

const [HOUR, DAY] = [3_600_000, 86_400_000];
const MARGIN_MS = 150_000;
export const TOKEN = "house-token";
export const PROFILE =
  "register,function,type,value\n0,4,u32,energy_import\n2,4,u32,energy_export\n4,4,u32,serial\n";
export const METER_LIST = `id,name,model,address,parent,every
main,Main meter,house-meter,1,,3600
flat-1,Ground floor,house-meter,2,main,3600
flat-2,First floor,house-meter,3,main,3600
pv,Solar panels,house-meter,4,main,3600
`;

/** Midnight in Berlin, at the start of that day of November. The 31st is 1 December. */
export const startOf = (day) => Date.UTC(2026, 9, 30 + day, 23);

/** Wh on each day of November. The stairs have no meter. */
export const DAILY = {
  "flat-1": (day) => (day > 20 && day < 24 ? 301 : 7013 + 637 * (day % 7)),
  "flat-2": (day) => 4507 + 211 * (day % 5),
  stairs: (day) => 1303 + day,
  pv: (day) => 3001 + 1500 * (day % 4),
};

/** The first floor's meter is silent from 09:00 to 11:00 on the 12th, and the fitter changes it at 10:00. */
const [TAKEN_OUT_MS, PUT_IN_MS] = [startOf(12) + 9 * HOUR, startOf(12) + 11 * HOUR];
const EXCHANGE_MS = startOf(12) + 10 * HOUR;
export const FIRST_READING = 1250;

/** All is used from 06:00 to 18:00, so that a counter stands still at midnight, and its reading then is exact. */
function usedBy(name, timeMs) {
  let wh = 0;
  for (let day = 1; startOf(day) < timeMs; day++)
    wh += DAILY[name](day) * Math.min(1, Math.max(0, (timeMs - startOf(day) - 6 * HOUR) / (12 * HOUR)));
  return Math.floor(wh);
}

export const FINAL_READING = 8_412_151 + usedBy("flat-2", EXCHANGE_MS);

/** What a meter's display shows: import, export and serial number. */
export function displayOf(id, timeMs) {
  const used = (name) => usedBy(name, timeMs);
  if (id === "main")
    return [61_234_567 + used("flat-1") + used("flat-2") + used("stairs"), 903_211 + used("pv"), 4001];
  if (id === "pv") return [1711, 2_345_671 + used("pv"), 4004];
  if (id === "flat-1") return [3_250_417 + used(id), 0, 4002];
  const isNew = timeMs >= EXCHANGE_MS;
  return [8_412_151 + used(id) + (isNew ? FIRST_READING - FINAL_READING : 0), 0, isNew ? 5003 : 4003];
}

function replyTo(request, timeMs) {
  const id = ["main", "flat-1", "flat-2", "pv"][request[0] - 1];
  if (!id || (id === "flat-2" && timeMs >= TAKEN_OUT_MS && timeMs < PUT_IN_MS)) return undefined;
  const registers = Buffer.alloc(12);
  for (const [at, value] of displayOf(id, timeMs).entries()) registers.writeUInt32BE(value, 4 * at);
  const [from, count] = [request.readUInt16BE(2), request.readUInt16BE(4)];
  const body = Buffer.from([
    request[0],
    request[1],
    2 * count,
    ...registers.subarray(2 * from, 2 * (from + count)),
  ]);
  const crc = crc16(body, 0, body.length);
  return Uint8Array.from([...body, crc & 0xff, crc >> 8]);
}

/** A gateway with no bus, meter or schedule, on loopback, on 31 October. Its clock goes at about the real pace. */
export async function solarHouse() {
  const clock = testClock();
  clock.setWall(startOf(1) - DAY / 4);
  const openSerial = async (_name, _settings, listener) => ({
    latencyMs: 0,
    holdsFrames: false,
    async configure() {},
    close() {},
    write(bytes) {
      const reply = replyTo(Buffer.from(bytes), clock.wallMs());
      if (reply) clock.after(30, () => listener.onData(reply));
    },
  });
  const [http, modbusTcp] = [{ port: await freePort() }, { port: await freePort() }];
  const config = parseConfig(
    Buffer.from(JSON.stringify({ name: "Lindenweg 4", buses: {}, meters: [], http, modbusTcp, token: TOKEN })),
  );
  const log = (text) => text.startsWith("bug") && console.error(text);
  const platform = { ...nodePlatform, clock, openSerial, log, flash: memoryAreas(), page: await buildPage() };
  let gateway = await startGateway(config, platform);

  let ticking: Promise<void> | undefined;
  async function tick() {
    await sleep(5);
    while (ticking) await clock.advance(10).then(() => sleep(5));
  }
  async function pause() {
    const last = ticking;
    ticking = undefined;
    await last;
  }
  ticking = tick();

  return {
    url: `http://127.0.0.1:${http.port}`,

    /** Whole days take minutes to run, so the gateway is on only around each midnight and the meter's exchange. */
    async runNovember() {
      await pause();
      await clock.advance(MARGIN_MS);
      const midnights = Array.from({ length: 31 }, (_, day) => [startOf(day + 1), startOf(day + 1)]);
      for (const [fromMs, toMs] of [...midnights, [TAKEN_OUT_MS, PUT_IN_MS + HOUR]].sort(([a], [b]) => a - b)) {
        gateway.stop();
        await clock.advance(fromMs - MARGIN_MS - clock.wallMs());
        gateway = await startGateway(gateway.config, platform);
        await clock.advance(toMs + MARGIN_MS - clock.wallMs());
      }
      ticking = tick();
    },

    async stop() {
      await pause();
      gateway.stop();
    },
  };
}
