import { test } from "uvu";
import * as assert from "uvu/assert";
import { rig } from "../../../support/rig.ts";
import { int32, play } from "../../../support/telegrams.ts";

const EVERY_MS = 60_000;

/** A water meter whose counter and flow the test sets. `asked` has a letter for each frame: Request, Link or Application reset. */
async function waterMeter(habits = {}, entry = {}, telegramsOf = (first) => [first]) {
  const site = await rig([{ model: "mbus", every: EVERY_MS / 1000, ...entry }]);
  const device = Object.assign(site.panel.meter("m1"), habits);
  const truth = { litres: 1000, flow: 0 };
  play(device, "XYZ 01 07", () => telegramsOf(`0413 ${int32(truth.litres)} 043B ${int32(truth.flow)}`));
  let asked = "";
  const { answer } = device;
  device.answer = (frame) => {
    asked += frame[0] === 0x68 ? (frame[6] === 0x50 ? "A" : "L") : frame[1] === 0x40 ? "L" : "R";
    return answer.call(device, frame);
  };
  /** One poll, after so many litres. Gives the frames that it took. */
  async function poll(litres = 0) {
    truth.litres += litres;
    asked = "";
    await site.clock.advance(site.clock.monotonicMs() < 1000 ? EVERY_MS / 2 : EVERY_MS);
    return asked;
  }
  return {
    ...site,
    device,
    truth,
    poll,
    async polls(count, litres) {
      const all = [];
      while (all.length < count) all.push(await poll(litres));
      return all;
    },
    isFresh: () => Math.round(1000 * site.value("m1", "volume")) === truth.litres,
    alarms: () =>
      String(
        site
          .meter("m1")
          .alarms(site.clock.monotonicMs())
          .map(({ text }) => text),
      ),
  };
}

test("a telegram that was lost in a failed poll does not pass for the next poll's, whatever a selection does", async () => {
  const { device, polls, isFresh, clock, truth } = await waterMeter({}, { secondary: "26000001" });
  await polls(3, 1);
  Object.assign(device, { staleness: "until link reset", isResetBySelection: false, held: undefined });
  const { answer } = device;
  let lost = 0;
  device.answer = (frame) => {
    const reply = answer.call(device, frame);
    return reply?.length > 1 && ++lost ? undefined : reply;
  };
  truth.litres++;
  while (lost < 3) await clock.advance(100);
  await clock.advance(4000);
  device.answer = answer;
  truth.litres += 5;
  await clock.advance(12_000);
  assert.ok(isFresh());
});

test("a healthy meter is asked with no reset once its values have moved, busy or idle", async () => {
  const { polls, isFresh, alarms } = await waterMeter();
  await polls(3, 1);
  assert.equal([...(await polls(300, 1)), ...(await polls(5, 0))], Array(305).fill("R"));
  assert.equal([isFresh(), alarms()], [true, ""]);
});

test("a meter that has always been idle keeps its link reset, and is read once a poll", async () => {
  const { poll, polls } = await waterMeter();
  await poll();
  assert.equal(await polls(10, 0), Array(10).fill("LR"));
});

for (const staleness of [
  "until toggled",
  "until link reset",
  "values until link reset",
  "until application reset",
]) {
  for (const countsAccess of [true, false]) {
    for (const [entry, isResetBySelection] of [
      [{}],
      ...[true, false].map((is) => [{ secondary: "26000001" }, is]),
    ]) {
      test(`old data ${staleness} is never served; access number moves: ${countsAccess}; reset by a selection: ${isResetBySelection}`, async () => {
        const habits = { staleness, countsAccess, isResetBySelection };
        const { poll, isFresh, qualities, freeze, truth } = await waterMeter(habits, entry);
        let requests = 0;
        for (let count = 0; count < 100; count++) {
          // Idle spells between the busy ones.
          requests += (await poll(count % 25 < 20 ? 1 : 0)).split("R").length - 1;
          assert.equal([count, isFresh(), qualities()], [count, true, ["good"]]);
        }
        assert.ok(requests < 115, `${requests} read-outs in 100 polls`);
        truth.litres += 1;
        assert.is((await freeze()).entries[0].counters[0].value, truth.litres / 1000);
      });
    }
  }
}

test("a healthy meter that begins to repeat itself is reset within the same poll", async () => {
  const { device, poll, polls, isFresh } = await waterMeter();
  await polls(4, 1);
  device.staleness = "until link reset";
  assert.equal([await poll(1), isFresh(), await poll(1)], ["RLR", true, "LR"]);
  device.staleness = undefined;
  assert.is((await polls(40, 1)).at(-1), "R");
});

test("a meter that no reset moves is not good and not frozen, until it recovers", async () => {
  const { device, poll, polls, qualities, meter, freeze, isFresh } = await waterMeter();
  await polls(4, 1);
  const { readAtMs } = meter("m1");
  device.staleness = "for ever";
  assert.match(await poll(1), /^RLRALR/);
  await polls(3, 1);
  assert.equal([qualities(), meter("m1").readAtMs], [["stale"], readAtMs]);
  assert.match(meter("m1").error, "repeats an old telegram");
  assert.is((await freeze()).entries[0].method, "missed");
  device.staleness = undefined;
  await polls(2, 0);
  assert.equal([qualities(), isFresh()], [["good"], true]);
});

test("one that is stuck from the start is given away by its flow", async () => {
  const { truth, polls, qualities } = await waterMeter({ staleness: "for ever" });
  truth.flow = 600;
  await polls(9, 10);
  assert.equal(qualities(), ["stale"]);
});

test("with no flow and no access number nothing shows it, and an alarm says so until it moves", async () => {
  const { polls, qualities, alarms } = await waterMeter({ countsAccess: false });
  await polls(2, 0);
  assert.is(alarms(), "");
  assert.equal(await polls(3, 0), ["ALRR", "ALRR", "ALRR"]);
  assert.equal(qualities(), ["good"]);
  assert.match(alarms(), "may be old");
  await polls(5, 1);
  assert.equal([await polls(2, 0), alarms()], [["R", "R"], ""]);
});

test("new telegrams whose values stand still under a flow raise an alarm", async () => {
  const { truth, polls, alarms } = await waterMeter();
  truth.flow = 600;
  await polls(3, 10);
  await polls(6, 0);
  assert.match(alarms(), "values do not change");
  await polls(1, 10);
  assert.is(alarms(), "");
});

for (const [what, ticking] of [
  ["its time", (ticks) => `046D ${int32(0x2c540000 + (ticks % 60))}`],
  ["its operating time", (ticks) => `0424 ${int32(ticks)}`],
  ["a count of read-outs", (ticks) => `04FD08 ${int32(ticks)}`],
  ["the maker's data", (ticks) => `0F ${int32(ticks)}`],
]) {
  test(`${what} does not prove a meter's values fresh`, async () => {
    for (const countsAccess of [true, false]) {
      let [latched, ticks] = ["", 0];
      const { device, truth, poll, isFresh } = await waterMeter({ countsAccess }, {}, () => [
        latched + ticking(++ticks),
      ]);
      const { answer } = device;
      device.answer = (frame) => {
        if (frame[1] === 0x40) latched = `0413 ${int32(truth.litres)}`;
        return answer(frame);
      };
      for (let count = 0; count < 40; count++) {
        await poll(count % 10 < 7 ? 1 : 0);
        assert.equal([count, isFresh()], [count, true]);
      }
    }
  });
}

test("an idle meter with a fixed access number and a running clock is good, with no alarm", async () => {
  let minute = 0;
  const chain = (first) => [`${first} 046D ${int32(0x2c540000 + minute)}`];
  const { poll, alarms, qualities } = await waterMeter({ countsAccess: false }, {}, chain);
  for (; minute < 3; minute++) await poll();
  await poll();
  await poll();
  assert.equal([alarms(), qualities()], ["", ["good"]]);
});

test("a telegram that was missing for a while, or at the start, is read again", async () => {
  for (const [pollsBefore, pollsAfter] of [
    [3, 4],
    [0, 64],
  ]) {
    let isWhole = pollsBefore > 0;
    const chain = (first) => (isWhole ? [`${first} 1F`, `0406 ${int32(7)}`] : [`${first} 1F`]);
    const { polls, value } = await waterMeter({}, {}, chain);
    await polls(pollsBefore, 1);
    isWhole = false;
    await polls(3, 1);
    isWhole = true;
    await polls(pollsAfter, 1);
    assert.is(value("m1", "heat_energy"), 7000);
  }
});

const THREE = (first) => [`${first} 1F`, "025A 8A02 1F", "025E C201 0F"];

test("a meter that is on its last telegram when the gateway starts is restarted", async () => {
  const { device, poll, isFresh, value } = await waterMeter({ staleness: "stays on its last" }, {}, THREE);
  for (const control of [0x7b, 0x5b, 0x7b]) device.answer(Uint8Array.of(0x10, control, 1, control + 1, 0x16));
  for (let count = 0; count < 40; count++) {
    await poll(1);
    assert.equal([count, isFresh(), value("m1", "temperature_return")], [count, true, 45]);
  }
});

test("a chain goes round with no reset, but not after another has used the line", async () => {
  const { poll, polls, http, isFresh } = await waterMeter({}, {}, THREE);
  assert.is((await polls(4, 1)).at(-1), "RRR");
  assert.is((await http("GET", "/api/meters/m1/settings/address")).status, 200);
  assert.equal([await poll(1), isFresh(), await poll(1)], ["LRRR", true, "RRR"]);
});

test("telegrams of history, and the one that comes round, are read only the first time", async () => {
  for (const chain of [
    (first) => [`${first} 1F`, "4413 01000000 1F", "840113 01000000"],
    (first) => [`${first} 1F`],
  ]) {
    const { polls, isFresh } = await waterMeter({}, {}, chain);
    assert.equal([(await polls(5, 1)).slice(1), isFresh()], [Array(4).fill("LR"), true]);
  }
});

test("a counter that stands still needs no reset where another telegram's values move", async () => {
  let temperature = 0;
  const chain = (first) => [`${first} 1F`, `045A ${int32(temperature++)}`];
  assert.equal((await (await waterMeter({}, {}, chain)).polls(6, 0)).slice(2), Array(4).fill("RR"));
});

test("a meter that answers only after a link reset misses no poll", async () => {
  const { device, poll, isFresh } = await waterMeter();
  const { answer } = device;
  let isAwake = false;
  device.answer = (frame) => {
    const reply = isAwake || frame[1] === 0x40 ? answer(frame) : undefined;
    isAwake = frame[1] === 0x40;
    return reply;
  };
  for (let count = 0; count < 40; count++) assert.equal([count, (await poll(1)) && isFresh()], [count, true]);
});

test("every built-in model stays fresh on a meter that repeats itself, and not good on one that is stuck", async () => {
  const { clock, panel, gateway, qualities, value } = await rig(["le03mb-ct", "iem3x35", "ie38mm"]);
  const devices = gateway.meters.map(({ config }) => panel.meter(config.id));
  await clock.advance(200_000);
  for (const device of devices) device.staleness = "until link reset";
  for (let minute = 0; minute < 20; minute++) {
    await clock.advance(60_000);
    for (const device of devices) {
      const served = value(device.config.id, "energy_import");
      assert.ok(served > device.energyImportWh(clock.wallMs() - 35_000) - 100, device.config.model.id);
    }
  }
  for (const device of devices) device.staleness = "for ever";
  await clock.advance(200_000);
  assert.equal(qualities(), ["stale", "stale", "stale"]);
});

test("an LE-03MB CT with no load and a fixed access number gets no application reset and no alarm", async () => {
  const { clock, panel, meter, qualities } = await rig(["le03mb-ct"]);
  const device = Object.assign(panel.meter("m1"), { countsAccess: false });
  device.load.wireCurrents([0, 0, 0]);
  const { answer } = device;
  let resets = 0;
  device.answer = (frame) => {
    if (frame[6] === 0x50) resets++;
    return answer.call(device, frame);
  };
  await clock.advance(900_000);
  assert.equal([resets, qualities(), meter("m1").alarms(clock.monotonicMs())], [0, ["good"], []]);
});

test.run();
