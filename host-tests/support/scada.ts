import { quantityId } from "../../src/meters/quantities.ts";
import { Reading } from "../../src/meters/shared/reading.ts";
import { rig } from "./rig.ts";

export const TOKEN = "a-long-secret";

const READERS = {
  u16: (bytes) => bytes.readUInt16BE(),
  i16: (bytes) => bytes.readInt16BE(),
  u32: (bytes) => bytes.readUInt32BE(),
  i32: (bytes) => bytes.readInt32BE(),
  f32: (bytes) => bytes.readFloatBE(),
  u64: (bytes) => Number(bytes.readBigUInt64BE()),
  i64: (bytes) => Number(bytes.readBigInt64BE()),
  f64: (bytes) => bytes.readDoubleBE(),
};

export function decoded(bytes, type, order = "high-first") {
  return READERS[type](order === "low-first" ? Buffer.from(bytes).reverse().swap16() : bytes);
}

/** For a CSV without quotes. */
export function rowsOfCsv(text) {
  const [headings, ...rows] = text
    .trim()
    .split("\r\n")
    .map((line) => line.split(","));
  return rows.map((cells) => Object.fromEntries(headings.map((heading, at) => [heading, cells[at]])));
}

/** The gateway as a SCADA sees it. An exception comes as a text, such as "0B". */
export async function scadaRig(meters, options = {}) {
  const setup = await rig(meters, { token: TOKEN, ...options });
  const { network, clock, http } = setup;
  const client = network.connect(5020);
  async function ask(unit, ...pdu) {
    client.send([0, 1, 0, 0, 0, pdu.length + 1, unit, ...pdu]);
    await clock.advance(1);
    const reply = Buffer.from(client.received());
    return reply[7] === pdu[0] ? reply.subarray(8) : reply.toString("hex", 8).toUpperCase();
  }
  async function read(unit, start, count) {
    const reply = await ask(unit, 3, start >> 8, start & 0xff, 0, count);
    return typeof reply === "string" ? reply : reply.subarray(1);
  }
  async function typed(unit, address, type, order = undefined) {
    const bytes = await read(unit, address, Number(type.slice(1)) / 16);
    return typeof bytes === "string" ? bytes : decoded(bytes, type, order);
  }
  return {
    ...setup,
    ask,
    read,
    typed,
    tags: async (query = "") => rowsOfCsv((await http("GET", `/api/modbus-map.csv?${query}`)).text),
    /** Gives the meter a reading with these values. */
    show(id, values) {
      const reading = new Reading();
      for (const [name, value] of Object.entries(values)) reading.set(quantityId(name), value);
      setup.meter(id).publishAll(reading, clock.monotonicMs(), clock, []);
    },
  };
}
