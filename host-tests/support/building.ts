import * as assert from "uvu/assert";
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { testClock } from "./clock.ts";
import { httpClient } from "./http.ts";

// Meters that share nothing with the simulator, and a gateway that is seen over HTTP alone.

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const TOKEN = "a-long-enough-token";
const ABSENT = 0xffffffff;
const IMPORT = { register: 0, function: 4, type: "u32", value: "energy_import", absent: ABSENT };
const POWER = { register: 2, function: 4, type: "u32", value: "power" };
const TARIFF = { register: 4, function: 4, type: "u32", value: "energy_import_t2", absent: ABSENT };
const SERIAL = { register: 6, function: 4, type: "u32", value: "serial" };
const PROFILES = {
  plain: { registers: [IMPORT, POWER] },
  tariffs: { registers: [IMPORT, POWER, TARIFF, SERIAL] },
};

/** A flat's steady use, and the meter that counts it: in Wh, or in litres for water. */
class Flat {
  serial = 1001;
  isSilent = false;
  hasTariff = false;
  /** What the meter sends in place of its count. */
  lie = undefined;
  private offset: number;

  constructor(
    private readonly now: () => number,
    private readonly sinceMs: number,
    readonly perHour: number,
    reading: number,
  ) {
    this.offset = reading;
  }

  usedBy(timeMs) {
    return (this.perHour * (timeMs - this.sinceMs)) / HOUR;
  }

  get reading() {
    return Math.floor(this.offset + this.usedBy(this.now()));
  }

  set reading(reading) {
    this.offset = reading - this.usedBy(this.now());
  }

  get sent() {
    return this.lie ? (this.lie(this.reading) ?? ABSENT) : this.reading % 2 ** 32;
  }
}

function modbusReply(flats, request) {
  const flat = flats[request[0] - 1];
  if (!flat || flat.isSilent) return undefined;
  const registers = Buffer.alloc(16);
  const values = [flat.sent, flat.perHour, flat.hasTariff ? flat.sent : ABSENT, flat.serial];
  for (const [at, value] of values.entries()) registers.writeUInt32BE(value, 4 * at);
  const [from, count] = [request.readUInt16BE(2), request.readUInt16BE(4)];
  const body = [request[0], request[1], 2 * count, ...registers.subarray(2 * from, 2 * (from + count))];
  let crc = 0xffff;
  for (const byte of body) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return [...body, crc & 0xff, crc >> 8];
}

/** A water meter with one record: litres in eight BCD digits. */
function mbusReply(flats, request) {
  const [control, address] = request[0] === 0x10 ? request.subarray(1) : request.subarray(4);
  const flat = flats[address - 1];
  if (!flat || flat.isSilent) return undefined;
  if ((control & 0x0f) !== 0x0b) return [0xe5];
  const bcd = (value) => [...Buffer.from(String(value % 1e8).padStart(8, "0"), "hex").reverse()];
  const body = [8, address, 0x72, ...bcd(flat.serial), 0x21, 0x04, 1, 7, 0, 0, 0, 0, 0x0c, 0x13, ...bcd(flat.sent)];
  return [0x68, body.length, body.length, 0x68, ...body, body.reduce((sum, byte) => sum + byte) & 0xff, 0x16];
}

/** Each meter is a part of its configuration, with `perHour` and `reading` for its flat. The ids are m1, m2, ... */
export async function building(meters, { start = "2026-03-30T08:00:07Z", ...rest } = {}) {
  const clock = testClock();
  const startMs = Date.parse(start);
  const now = () => startMs + clock.monotonicMs();
  clock.setWall(startMs);
  const flats = meters.map(({ perHour = 1000, reading = 5_000_017 }) => new Flat(now, startMs, perHour, reading));
  const settings = {
    token: TOKEN,
    buses: { r: { protocol: "modbus", port: "r", baud: 115200 }, m: { protocol: "mbus", port: "m", baud: 9600 } },
    profiles: structuredClone(PROFILES),
    meters: meters.map(({ perHour, reading, model = "plain", ...own }, at) => {
      const bus = model === "mbus" ? "m" : "r";
      return { id: `m${at + 1}`, unit: at + 1, address: at + 1, model, bus, every: 60, ...own };
    }),
    ...rest,
  };
  const openSerial = async (name, _settings, listener) => ({
    latencyMs: 0,
    holdsFrames: false,
    async configure() {},
    close() {},
    write(bytes) {
      const reply = (name === "m" ? mbusReply : modbusReply)(flats, Buffer.from(bytes));
      if (reply) clock.after(30, () => listener.onData(Uint8Array.from(reply)));
    },
  });
  const [ledger, areas] = [new MemoryFlash(256 * 1024), memoryAreas()];
  let [gateway, http] = [undefined, undefined];

  const site = {
    flats,
    clock,
    settings,
    now,
    wait: (ms) => clock.advance(ms),
    http: (method, path, body = undefined) => http(method, path, { body, token: TOKEN }),

    async start() {
      const network = new MemoryNetwork(clock);
      http = httpClient({ network, clock });
      gateway = await startGateway(parseConfig(Buffer.from(JSON.stringify(settings))), {
        ...{ clock, openSerial, listen: network.listen, maxClients: 4, memory: () => ({}) },
        encode: (text) => Buffer.from(text),
        log: assert.unreachable,
        flash: (area) => (area === "ledger" ? ledger : areas(area)),
      });
      await clock.advance(30_000);
    },

    /** The gateway is off for this long, and `meanwhile` happens half way through. */
    async off(ms, meanwhile = () => {}) {
      gateway.stop();
      await clock.advance(ms / 2);
      meanwhile();
      await clock.advance(ms / 2);
      await site.start();
    },

    async change(edit) {
      edit(settings);
      const reply = await site.http("PUT", "/api/config", settings);
      assert.is(reply.status, 200, reply.text);
    },

    /** Gives the freeze's true time. */
    async freeze() {
      const { json } = await site.http("POST", "/api/freezes");
      const timeMs = Date.parse(json.time) + now() - clock.wallMs();
      await clock.advance(30_000);
      return new Date(timeMs).toISOString();
    },

    /** A counter's use in Wh or litres, as the JSON and the CSV agree on it. The truth must lie within its bounds. */
    async bill(from, to, { id = "m1", flat = flats[0], counter = undefined } = {}) {
      const query = `from=${from}&to=${to}&meter=${id}`;
      const { json, text: reply } = await site.http("GET", `/api/consumption?${query}`);
      const { counters } = json.meters?.[0] ?? assert.unreachable(reply);
      const name = counter ?? Object.keys(counters)[0];
      const use = counters[name] ?? assert.unreachable(`no ${name} in ${reply}`);
      const csv = (await site.http("GET", `/api/consumption.csv?${query}&counter=${name}`)).text;
      const cells = csv.split("\r\n")[1].split(",");
      const own = [use.value, use.error, use.low, use.high, use.flags.join(" ")].map((each) => String(each ?? ""));
      assert.equal([...cells.slice(8, 12), cells[14]], own);

      const scale = use.unit === "m3" ? 1000 : 1;
      const truth = flat.usedBy(Date.parse(json.to)) - flat.usedBy(Date.parse(json.from));
      const text = JSON.stringify({ truth, ...use });
      assert.ok(scale * use.low <= truth && truth <= scale * (use.high ?? Infinity), text);
      assert.ok(use.high !== null || use.flags.length > 0, text);
      return { ...use, off: Math.abs(scale * use.value - truth), text };
    },
  };
  await site.start();
  return site;
}
