import { test } from "uvu";
import * as assert from "uvu/assert";
import { longFrame } from "../../../../src/protocols/mbus/frame.ts";
import { scanRig, serials } from "../../../support/scan-rig.ts";

const SEARCH = { bus: "mbus", primary: false, baud: 2400, parity: "even" };
const onZero = (numbers, model = "le03mb-ct") => numbers.map((secondary) => ({ model, secondary }));
const numbersOf = ({ found }) => found.map(({ secondary }) => secondary).sort();

/** As they leave the factory: their telegrams differ in the number alone, and never change. */
function makeAlike(panel, count) {
  for (let index = 1; index <= count; index++) {
    const device = panel.meter(`m${index}`);
    const answer = device.answer.bind(device);
    device.answer = (frame) => {
      const reply = answer(frame);
      return reply?.length > 1
        ? longFrame(8, 0, 0x72, [...reply.subarray(7, 15), 0, 0, 0, 0, 12, 4, 0, 0, 0, 0])
        : reply;
    };
  }
}

test("meters are found across baud rates and parities, identified, and never written to", async () => {
  const { scan, requests } = await scanRig([
    "iem3x35",
    { model: "le03mb-ct", secondary: "00345678", parity: "none" },
    { model: "ie38mm", baud: 9600, address: 250 },
    { model: "mbus", baud: 300 },
  ]);
  const { found, seconds, buses } = await scan({ bus: "mbus" });
  const line = (baud, parity) => ({ baud, parity, stopBits: 1 });
  assert.equal(
    found.map(({ entry }) => entry),
    [
      { id: "iem3x35-1", model: "iem3x35", bus: "mbus", address: 1, unit: 1 },
      { id: "ie38mm-250", model: "ie38mm", bus: "mbus", address: 250, unit: 2, ...line(9600, "even") },
      {
        id: "le03mb-ct-00345678",
        model: "le03mb-ct",
        bus: "mbus",
        secondary: "00345678",
        unit: 3,
        ...line(2400, "none"),
      },
      { id: "mbus-4", model: "mbus", bus: "mbus", address: 4, unit: 4, ...line(300, "even") },
    ],
  );
  assert.equal(buses[0].notes, []);
  assert.ok(seconds < 300, `${seconds} s of bus time`);
  const kinds = new Set(requests.map((frame) => (frame[0] === 0x10 ? frame[1] & ~0x20 : frame[6])));
  assert.equal([...kinds].sort(), [0x40, 0x52, 0x5b]);
});

test("60 meters on address 0 are all found, whether their collisions are garbled or in step", async () => {
  for (const [kind, inStep, most] of [
    ["consecutive", 0.5, 110],
    ["batches", 0, 230],
    ["random", 1, 240],
  ]) {
    const numbers = serials(kind, 60);
    const { scan, panel, selections } = await scanRig(onZero(numbers));
    panel.wire("mbus").inStep = inStep;
    assert.equal(numbersOf(await scan(SEARCH)), numbers.sort());
    assert.ok(selections() <= most, `${kind}: ${selections()} selections`);
  }
});

test("an overlap that is a valid telegram neither hides a meter nor makes one up", async () => {
  for (const numbers of [["26000001", "26000011"], ["26000011", "26000021"], serials("consecutive", 40, 3)]) {
    for (let shift = 0; shift < (numbers.length > 2 ? 1 : 4); shift++) {
      const shifted = numbers.map((number) => String(Number(number) + 1000 * shift));
      const { scan, panel } = await scanRig(onZero(shifted));
      panel.wire("mbus").inStep = 1;
      makeAlike(panel, numbers.length);
      assert.equal(numbersOf(await scan(SEARCH)), shifted);
    }
  }
});

test("a thorough search also finds a meter that hides behind one with the same last digits", async () => {
  const numbers = ["20000000", "30000000"];
  const { scan, panel } = await scanRig(onZero(numbers));
  panel.wire("mbus").inStep = 1;
  makeAlike(panel, 2);
  assert.equal(numbersOf(await scan({ ...SEARCH, stopBits: 1, thorough: true })), numbers);
});

test("a slow meter is found behind quick ones, through an echo and stray bytes", async () => {
  const { scan, panel } = await scanRig([
    ...onZero(["11111500", "11111600"], "iem3x35"),
    ...onZero(["11111100"], "mbus"),
  ]);
  Object.assign(panel.wire("mbus"), { inStep: 1 });
  Object.assign(panel.wire("mbus").faults, { echo: true, noise: 0.2 });
  panel.meter("m3").replyDelayMs = 180;
  assert.equal(numbersOf(await scan(SEARCH)), ["11111100", "11111500", "11111600"]);
});

test("two meters on one primary address are offered by their secondary ones, or else reported", async () => {
  const { scan, panel } = await scanRig(["ie38mm", "mbus"]);
  panel.meter("m2").address = 1;
  const both = await scan({ bus: "mbus", baud: 2400, parity: "even" });
  assert.equal(
    both.found.map(({ entry }) => entry.secondary),
    ["26000001", "26000002"],
  );
  assert.equal(both.buses[0].notes, ["2 meters have the primary address 1."]);
  const [only, ...rest] = (await scan({ bus: "mbus", to: 5 })).found;
  assert.equal([only.address, only.status, only.entry, rest], [1, "clash", null, []]);
});

test("meters with one number are told apart by their medium, or reported", async () => {
  const { scan, panel } = await scanRig(onZero(["12345678"], "mbus").concat(onZero(["1", "2", "3"], "ie38mm")));
  panel.meter("m2").serial = "12345678";
  panel.meter("m4").serial = "00000002";
  const { found } = await scan(SEARCH);
  assert.equal(
    found.map(({ secondary, status }) => [secondary, status]),
    [
      ["00000002", "clash"],
      ["1234567873260102", "new"],
      ["12345678F4340104", "new"],
    ],
  );
});

test("a meter that cannot be selected is found by its primary address, at another baud rate too", async () => {
  const { scan, panel } = await scanRig([{ model: "mbus", address: 77, baud: 9600 }]);
  const device = panel.meter("m1");
  const answer = device.answer.bind(device);
  device.answer = (frame) => (frame[0] === 0x68 ? undefined : answer(frame));
  assert.equal(
    (await scan({ bus: "mbus" })).found.map(({ entry }) => [entry.address, entry.baud]),
    [[77, 9600]],
  );
});

test("a selection that is lost under a collision is repeated", async () => {
  const { scan, panel } = await scanRig(onZero(["12345578", "12345678"]));
  const device = panel.meter("m2");
  const answer = device.answer.bind(device);
  let losses = 1;
  device.answer = (frame) => {
    const reply = answer(frame);
    return frame[0] === 0x68 && frame[8] === 0xf6 && losses-- > 0 ? undefined : reply;
  };
  assert.equal(numbersOf(await scan(SEARCH)), ["12345578", "12345678"]);
  assert.ok(losses < 0);
});

test("noise at every address or at some is no meter, and is reported", async () => {
  for (const babble of [1, 0.3]) {
    const { scan, panel } = await scanRig(["ie38mm"]);
    panel.wire("mbus").faults.babble = babble;
    const { found, buses } = await scan({ bus: "mbus" });
    assert.equal(
      found.map(({ entry }) => entry.id),
      ["ie38mm-1"],
    );
    assert.match(buses[0].notes.join(), /line is noisy/);
  }
});

test.run();
