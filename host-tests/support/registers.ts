import { readProfileFile } from "../../src/config/profiles.ts";
import { QUANTITIES } from "../../src/meters/quantities.ts";
import { Reading } from "../../src/meters/shared/reading.ts";
import { BusFault } from "../../src/protocols/line/fault.ts";
import { atOnce } from "../../src/util/steps.ts";
import { bytes } from "./bytes.ts";
import { LINE_8E1 } from "./scripted-line.ts";

export const profileIn = (file, id) => atOnce(readProfileFile(file, id));

/** Runs a Modbus model on registers given as { "function:address": "hex" }. A read of none of them is refused. */
export async function readWith(
  model,
  registers,
  { scope = "all", meter = {}, memo = { splits: "", setup: "" } } = {},
) {
  const words = new Map();
  for (const [place, hex] of Object.entries(registers)) {
    const [code, address] = place.split(":").map(Number);
    const data = Buffer.from(bytes(hex));
    for (let at = 0; at < data.length; at += 2) words.set(`${code}:${address + at / 2}`, data.readUInt16BE(at));
  }
  const requests = [];
  const master = {
    line: { requestedAtMs: 0 },
    async read(_slave, code, start, count) {
      requests.push(`${code}:${start}+${count}`);
      const asked = Array.from({ length: count }, (_, index) => words.get(`${code}:${start + index}`));
      if (asked[0] === undefined || asked.at(-1) === undefined) throw new BusFault("refused", "exception 02", 2);
      const view = new DataView(new ArrayBuffer(2 * count));
      for (const [index, word] of asked.entries()) view.setUint16(2 * index, word ?? 0);
      return view;
    },
  };
  const reading = new Reading();
  await model.read(
    { master, slave: { address: 1, line: LINE_8E1, ...meter }, memo, reading, plans: new Map() },
    scope,
  );
  const named = QUANTITIES.map(({ name, kind }, id) => [
    name,
    kind === "gauge" ? Number(reading.values[id].toPrecision(12)) : reading.values[id],
  ]);
  return { values: Object.fromEntries(named.filter(([, value]) => !Number.isNaN(value))), reading, requests };
}
