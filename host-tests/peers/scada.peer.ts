import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { VERSION } from "../../src/util/version.ts";
import { exitSoon, startMetergate, until } from "../support/processes.ts";
import { decoded, rowsOfCsv, TOKEN } from "../support/scada.ts";

// The demo as a SCADA engineer meets it: the tag list is all that these tests know of the map.

const run = promisify(execFile);
const MBPOLL_TYPES = { u16: "4", i32: "4:int", u32: "4:int", f32: "4:float" };
const PAIR_SIZES = { kWh: 1000, kvarh: 1000, kVAh: 1000, 1000: 1000 };

process.env.METERGATE_TOKEN = TOKEN;
const { printed } = startMetergate("demo", "--http-port", "0", "--modbus-port", "0");
const [, url, port] = await printed(/(http:\S+)\s+Modbus TCP\s+\S+:(\d+)/, 120);

const call = (path, options = {}) =>
  fetch(url + path, { headers: { Authorization: `Bearer ${TOKEN}` }, ...options });
const get = async (path) => (await call(path)).json();

async function mbpoll(unit, address, type, count) {
  const flags = `-1 -0 -B -o 5 -p ${port} -a ${unit} -t ${type} -r ${address} -c ${count} 127.0.0.1`;
  const { stdout } = await run("mbpoll", flags.split(" "));
  return [...stdout.matchAll(/\]:\s+(\S+)/g)].map((match) => match[1]);
}

/** Tags of one type that follow each other. mbpoll decodes all but the 64-bit ones itself. */
async function valuesOf(tags) {
  const [{ unit, address, type }] = tags;
  if (MBPOLL_TYPES[type]) return (await mbpoll(unit, address, MBPOLL_TYPES[type], tags.length)).map(Number);
  const bytes = Buffer.from(
    (await mbpoll(unit, address, "4:hex", 4 * tags.length)).join("").replaceAll("0x", ""),
    "hex",
  );
  return tags.map((_, at) => decoded(bytes.subarray(8 * at, 8 * at + 8), type));
}

function requestsOf(tags) {
  const requests = [];
  for (const tag of tags) {
    const last = requests.at(-1) ?? [];
    const follows =
      last[0]?.type === tag.type && Number(last[0].address) + last.length * tag.registers === Number(tag.address);
    if (follows && last.length * tag.registers < 120) last.push(tag);
    else requests.push([tag]);
  }
  return requests;
}

/** The names of the values that came out as `shown` has them. Floats are printed with six digits. */
function matches(tags, values, shown) {
  return tags.flatMap(({ tag, type, value_unit }, at) => {
    const name = tag
      .split(".")
      .at(-1)
      .replace(/_whole$/, "");
    if (!(name in shown)) return [];
    const size = PAIR_SIZES[value_unit] ?? 1;
    const read = tag.endsWith("_whole") ? values[at] * size + (values[at + 1] * size) / 1e6 : values[at];
    const slack = type === "f32" ? 1e-5 * Math.abs(shown[name]) : 1e-7;
    assert.ok(Math.abs(read - shown[name]) <= slack, `${tag}: ${read} is not ${shown[name]}`);
    return name;
  });
}

const isGood = ({ quality }) => quality === "good";
await until("good meters", async () => (await get("/api/meters")).meters.every(isGood), 60);
test.after(exitSoon);

for (const [how, isUsed] of [
  ["by its own name", ({ tag }) => !/_(whole|millionths)$/.test(tag)],
  ["with no type wider than 32 bits", ({ registers }) => registers <= 2],
]) {
  test(`mbpoll reads each live and frozen value of every demo meter as HTTP shows it, ${how}`, async () => {
    const tags = rowsOfCsv(await (await call("/api/modbus-map.csv")).text()).filter(isUsed);
    let count = 0;
    for (const { id } of (await get("/api/meters")).meters) {
      async function snapshot() {
        const { time, values } = await get(`/api/meters/${id}`);
        const frozen = (await get("/api/freezes/latest")).meters.find((meter) => meter.id === id).values;
        return {
          time,
          ...values,
          ...Object.fromEntries(Object.entries(frozen).map(([name, value]) => [`freeze_${name}`, value])),
        };
      }
      const { time: _, ...wanted } = await snapshot();
      const seen = new Set();
      for (const request of requestsOf(tags.filter(({ meter }) => meter === id))) {
        if (!request.some(({ tag }) => tag.slice(id.length + 1).replace(/_whole$/, "") in wanted)) continue;
        const [{ time, ...shown }, values] = await until("a read between two polls", async () => {
          const reads = [await snapshot(), await valuesOf(request), await snapshot()];
          return JSON.stringify(reads[0]) === JSON.stringify(reads[2]) && reads;
        });
        for (const name of matches(request, values, shown)) seen.add(name);
      }
      assert.equal(
        Object.keys(wanted).filter((name) => !seen.has(name)),
        [],
        id,
      );
      count += seen.size;
    }
    console.log(`${count} values`);
    assert.ok(count > 300);
  });
}

test("mbpoll reads a map of the user's own, and is told when a value does not fit", async () => {
  const [{ id }] = (await get("/api/meters")).meters;
  const body = `address,meter,value,type,scale\n0,${id},voltage_l1,u16,0.1\n1,${id},voltage_l1,u16,0.001`;
  assert.is((await call("/api/own-map?unit=200", { method: "PUT", body })).status, 200);
  const [tenths] = await mbpoll(200, 0, "4", 1);
  assert.ok(tenths > 2200 && tenths < 2400);
  assert.match(await mbpoll(200, 0, "4", 2).catch(({ stderr }) => stderr), /device or server failure/);
});

test("pymodbus reads the gateway's identification", async () => {
  const script = `
from pymodbus.client import ModbusTcpClient
from pymodbus.mei_message import ReadDeviceInformationRequest
client = ModbusTcpClient("127.0.0.1", port=${port})
client.connect()
print(b"|".join(client.execute(ReadDeviceInformationRequest(read_code=2)).information.values()).decode())`;
  const { stdout } = await run("/usr/bin/python3", ["-c", script]);
  assert.match(stdout, `metergate|metergate|${VERSION}|metergate meter gateway|Node|`);
});

test.run();
