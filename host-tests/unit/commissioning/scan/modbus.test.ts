import { test } from "uvu";
import * as assert from "uvu/assert";
import { rtuFrame } from "../../../../src/protocols/modbus/rtu.ts";
import { scanRig } from "../../../support/scan-rig.ts";

const RS485 = { bus: "rs485" };
const OWN_LINE = { ...RS485, baud: 19200, parity: "even", stopBits: 1, to: 30 };
const FACTORY_IE38 = { model: "ie38md", address: 33, baud: 115200, parity: "none", stopBits: 2 };
const summary = ({ found }) =>
  found.map(({ address, line, model, status }) => `${address} ${line} ${model} ${status}`);

test("factory settings are found in seconds, the rest after them, and nothing is written", async () => {
  const { send, clock, finish, http, requests } = await scanRig([
    { model: "iem3x50", address: 247 },
    FACTORY_IE38,
    { model: "iem3x55", address: 1 },
    { model: "ie38md", address: 2, baud: 38400, parity: "odd" },
    { model: "iem3x55", address: 150, baud: 38400, parity: "odd" },
  ]);
  await send("POST", "/api/scan", RS485);
  await clock.advance(5000);
  const first = ["1 19200 8E1 iem3x55 new", "33 115200 8N2 ie38md new"];
  assert.equal(summary((await http("GET", "/api/scan")).json), first);
  const result = await finish();
  assert.equal(summary(result), [
    ...first,
    "247 19200 8E1 iem3x50 new",
    "2 38400 8O1 ie38md new",
    "150 38400 8O1 iem3x55 new",
  ]);
  assert.equal([result.found[0].description, result.found[0].serial], ["Schneider iEM3155", "26000003"]);
  assert.ok(result.seconds < 120, `${result.seconds} s of bus time`);
  assert.equal([...new Set(requests.map((frame) => frame[1]))].sort(), [3, 4]);
});

test("a meter that answers after the brief wait is found, at the last address too", async () => {
  for (const delayMs of [90, 200, 350]) {
    const { scan, panel } = await scanRig([7, 30].map((address) => ({ model: "iem3x55", address })));
    panel.meter("m1").replyDelayMs = panel.meter("m2").replyDelayMs = delayMs;
    const result = await scan(OWN_LINE);
    assert.equal(summary(result), ["7 19200 8E1 iem3x55 new", "30 19200 8E1 iem3x55 new"]);
    assert.equal(result.buses[0].notes, []);
  }
});

test("a slow meter is found though a quick one answers at a following address first", async () => {
  for (const [quick, delayMs] of [
    [8, 70],
    [8, 350],
    [10, 300],
  ]) {
    const { scan, panel } = await scanRig([7, quick].map((address) => ({ model: "iem3x55", address })));
    panel.meter("m1").replyDelayMs = delayMs;
    const { found } = await scan({ ...OWN_LINE, to: 14 });
    assert.equal(
      new Set(found.map(({ address, status }) => `${address} ${status}`)),
      new Set(["7 new", `${quick} new`]),
    );
  }
});

test("two meters on one address are noticed: in step, garbled, or one after the other", async () => {
  for (const [inStep, delayMs] of [
    [1, 20],
    [0, 20],
    [0, 150],
  ]) {
    const { scan, panel } = await scanRig(["ie38md", "ie38md"]);
    Object.assign(panel.meter("m2"), { address: 1, replyDelayMs: delayMs });
    panel.wire("rs485").inStep = inStep;
    const result = await scan(OWN_LINE);
    assert.equal(summary(result), ["1 19200 8E1 null clash"]);
    assert.match(result.found[0].note, /Disconnect all but one/);
  }
});

test("one address at two line settings is a clash, since a configuration takes it once", async () => {
  const { scan, panel } = await scanRig([{ model: "iem3x55", address: 32 }, FACTORY_IE38]);
  panel.meter("m1").address = 33;
  assert.equal(summary(await scan({ ...RS485, from: 33, to: 33 })), [
    "33 19200 8E1 iem3x55 new",
    "33 115200 8N2 ie38md clash",
  ]);
});

test("noise is no meter, and is reported; an echo and stray bytes do no harm", async () => {
  for (const babble of [1, 0.2]) {
    const { scan, panel } = await scanRig([{ model: "iem3x55", address: 4 }]);
    Object.assign(panel.wire("rs485").faults, { babble, echo: true, noise: 1 });
    const result = await scan(RS485);
    assert.equal(summary(result), ["4 19200 8E1 iem3x55 new"]);
    assert.match(result.buses[0].notes.join(), /line is noisy/);
  }
});

test("a device of another make is offered with no model, or with the one profile that fits it", async () => {
  const profile = (register) => ({ registers: [{ register, function: 4, type: "f32", value: "voltage_l1" }] });
  const { scan, panel } = await scanRig(["iem3x55", "iem3x55"], {
    profiles: { wrong: profile(8), right: profile(6) },
  });
  panel.meter("m1").answer = ([address, code]) => (address === 1 ? rtuFrame(1, [code | 0x80, 2]) : undefined);
  panel.meter("m2").answer = ([address, code, , start, , count]) => {
    if (address !== 2) return undefined;
    const data = Array.from({ length: 2 * count }, (_, at) => (code === 4 && start === 6 && [0x43, 0x66][at]) || 0);
    return rtuFrame(2, code > 4 ? [code | 0x80, 1] : [code, 2 * count, ...data]);
  };
  const result = await scan(OWN_LINE);
  assert.equal(summary(result), ["1 19200 8E1 null unknown", "2 19200 8E1 right new"]);
  assert.equal(result.found[0].entry, { id: "meter-1", model: null, bus: "rs485", address: 1, unit: 1 });
});

test("a port that ignores line settings is scanned once", async () => {
  const { scan, panel } = await scanRig(["iem3x55", "ie38mm"]);
  for (const name of ["rs485", "mbus"]) {
    const wire = panel.wire(name);
    const hear = wire.hear.bind(wire);
    wire.hear = (frame, _settings, ...rest) => hear(frame, undefined, ...rest);
  }
  const { found, buses } = await scan({});
  assert.equal(
    found.map(({ entry }) => [entry.id, entry.baud]),
    [
      ["iem3x55-1", undefined],
      ["ie38mm-2", undefined],
    ],
  );
  for (const { notes } of buses) assert.match(notes.join(), /its own line settings/);
});

test.run();
