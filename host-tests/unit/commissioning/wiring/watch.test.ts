import { test } from "uvu";
import * as assert from "uvu/assert";
import { dismissalBit } from "../../../../src/config/dismissed.ts";
import { diceFor } from "../../../faults/dice.ts";
import { circuit, threePhase } from "../../../support/phasors.ts";
import { wiringBench } from "../../../support/wiring-bench.ts";

const HOUR = 3600;
const LOAD = threePhase(10, 20);
const RIGHT = circuit(LOAD);
const REVERSED = circuit(LOAD, { signs: [1, -1, 1] });
const FEEDING = circuit(threePhase(10, 180));
const IDLE = circuit([]);
const as = (name) => ({ dismissed: dismissalBit(name) });

test("an alarm needs a minute of evidence, outlasts a night without load, and goes with the fault", () => {
  const { run, log } = wiringBench();
  assert.equal(run(50, REVERSED), []);
  assert.equal(run(30, REVERSED), ["reversed L2"]);
  assert.equal(run(8 * HOUR, IDLE), ["reversed L2"]);
  assert.equal(run(60, circuit([LOAD[0], LOAD[2]])), ["reversed L2"]);
  assert.equal(run(10, RIGHT), []);
  assert.is(log.length, 2);
  assert.match(log[0], /^m1: Power flows backwards on L2\. Check/);
  assert.is(log[1], 'm1: the wiring check "reversed" passes again');
});

test("a load that runs for half a minute now and then adds up to an alarm", () => {
  assert.equal(
    wiringBench().run(HOUR, (seconds) => (seconds % 600 < 30 ? REVERSED : IDLE)),
    ["reversed L2"],
  );
});

test("one odd reading is never enough, however seldom the meter is read", () => {
  const { run } = wiringBench([{}], 900);
  run(1800, RIGHT);
  assert.equal(run(1800, REVERSED), []);
  assert.equal(run(900, REVERSED), ["reversed L2"]);
});

test("a lift that feeds back on every other trip raises nothing", () => {
  const { run, log } = wiringBench();
  run(24 * HOUR, (seconds) => (seconds % 300 >= 60 ? IDLE : seconds % 600 < 300 ? FEEDING : RIGHT));
  assert.equal(log, []);
});

test("a house with a single-phase inverter is silent once it, or a meter below it, is a generator", () => {
  const sun = (seconds) => ({
    on: 1,
    amps: 16 * Math.max(0, Math.sin((seconds * Math.PI) / (12 * HOUR))),
    lag: 180,
  });
  const house = (seconds) => circuit([...threePhase(2, 20), sun(seconds)]);
  const inverter = (seconds) => circuit([sun(seconds)]);
  assert.equal(wiringBench().run(6 * HOUR, house), ["reversed L2"]);
  const alone = wiringBench([as("generator")], 60);
  alone.run(48 * HOUR, house);
  const both = { parent: "m2", dismissed: dismissalBit("generator") | dismissalBit("single-phase") };
  const metered = wiringBench([{}, { parent: "m1" }, both], 60);
  metered.run(48 * HOUR, house, house, inverter);
  assert.equal([...alone.log, ...metered.log], []);
});

test("a generator below a meter excuses neither its neighbour nor a lost phase", () => {
  const { run, alarms } = wiringBench([{}, { parent: "m1" }, { parent: "m1", ...as("generator") }]);
  run(300, { ...RIGHT, voltage_l3: 0 }, REVERSED, FEEDING);
  assert.equal([0, 1, 2].map(alarms), [["no-voltage L3"], ["reversed L2"], []]);
});

test("feeding in is no fault where both counters show that the site does both", () => {
  assert.equal(wiringBench().run(300, { ...FEEDING, energy_import: 9e6, energy_export: 4e6 }), []);
  for (const [drawn, fed] of [
    [9e6, 2e3],
    [0, 4e6],
  ]) {
    assert.equal(wiringBench().run(300, { ...FEEDING, energy_import: drawn, energy_export: fed }), [
      "all-reversed L1 L2 L3",
    ]);
  }
});

test("a phase that has never had current is named in minutes, one that may be idle in hours", () => {
  const open = circuit(LOAD, { signs: [1, 1, 0] });
  assert.equal(wiringBench().run(660, open), ["no-current L3"]);
  const { run } = wiringBench();
  run(10, RIGHT);
  assert.equal(run(5 * HOUR, open), []);
  run(10, circuit([{ on: 2, amps: 0.3, lag: 0 }]));
  assert.equal(run(5 * HOUR, open), []);
  assert.equal(run(2 * HOUR, open), ["no-current L3"]);
  const charger = circuit([LOAD[0]]);
  assert.equal(wiringBench().run(5 * HOUR, charger), []);
  assert.equal(wiringBench().run(7 * HOUR, charger), ["no-current L2 L3"]);
  assert.equal(wiringBench([as("single-phase")]).run(7 * HOUR, charger), []);
});

test("implausible ratios are named, and plausible ones are not", () => {
  const textsOn = (values, config = {}) => {
    const { run, texts } = wiringBench([config]);
    run(300, values);
    return texts().join();
  };
  const withCts = (amps, primary, secondary) => ({
    ...circuit(threePhase(amps, 20)),
    ct_primary: primary,
    ct_secondary: secondary,
  });
  assert.match(textsOn(withCts(2, 5, 5)), "as from the factory");
  assert.match(textsOn(withCts(400, 200, 1)), "The current of L1, L2 and L3 is far above its rating");
  assert.match(textsOn(circuit(LOAD, { volts: [58, 58, 58] })), "voltage transformers' ratio");
  assert.match(textsOn(circuit(LOAD, { volts: [2300, 2300, 2300] }), { maxVoltage: 253 }), "maxVoltage");
  assert.match(textsOn({ ...RIGHT, power: 10 * RIGHT.power }), "more than voltage times current");
  assert.is(textsOn(withCts(230, 200, 5)), "");
  assert.is(textsOn(withCts(0, 5, 5)), "");
  assert.is(textsOn(circuit(LOAD, { volts: [58, 58, 58] }), { maxVoltage: 64 }), "");
});

test("a main meter that sees half of what its sub-meters do is named, but not for a passing load", () => {
  const family = () => wiringBench([{}, { parent: "m1" }, { parent: "m1" }]);
  assert.equal(family().run(700, RIGHT, RIGHT, RIGHT), ["ratio"]);
  assert.equal(
    family().run(HOUR, RIGHT, RIGHT, (seconds) => (seconds % 600 < 300 ? RIGHT : IDLE)),
    [],
  );
});

/** A meter whose counters follow `wattsAt`, second by second, times `gain`. */
function counting(wattsAt, { gain = 1, stepWh = 1, updateSeconds = 1, hasExport = true } = {}) {
  let [second, drawn, fed, shown] = [0, 4_567_891, 1234, {}];
  return (seconds) => {
    for (; second < seconds; second++) {
      const wh = (gain * wattsAt(second)) / 3600;
      [drawn, fed] = [drawn + Math.max(0, wh), fed + Math.max(0, -wh)];
      if (second % updateSeconds > 0) continue;
      shown = {
        energy_import: drawn - (drawn % stepWh),
        ...(hasExport && { energy_export: fed - (fed % stepWh) }),
      };
    }
    return { ...shown, power: wattsAt(seconds) };
  };
}

test("a counter that stands, lags, runs ahead or runs the wrong way is named", () => {
  const cases = [
    [0, 1300, "far less"],
    [0.5, 1300, "far less"],
    [2, 1300, "far more"],
    [1000, 1300, "far more"],
    [-1, 150, "export counter rises"],
  ];
  for (const [gain, seconds, text] of cases) {
    const { run, texts } = wiringBench();
    run(
      seconds,
      counting((second) => 3000 + 500 * Math.sin(second / 30), { gain }),
    );
    assert.match(texts().join(), text);
  }
});

test("coarse and slow counters, bursts, feeding in and a reset are not taken for a wrong counter", () => {
  const dice = diceFor(4);
  const switching = Array.from({ length: 48 * 60 + 1 }, () => (dice.chance(0.1) ? dice.span(500, 9000) : 120));
  const house = (second) => switching[Math.floor(second / 60)];
  const solar = (second) => 500 - 5000 * Math.max(0, Math.sin((second * Math.PI) / (12 * HOUR)));
  const cases = {
    house: [10, house],
    "house, read seldom": [900, house],
    "house in whole kWh": [10, house, { stepWh: 1000 }],
    "tenths of a kWh times 200": [10, () => 2500, { stepWh: 20_000 }],
    "updated every quarter of an hour": [10, () => 3000, { updateSeconds: 900 }],
    hob: [10, (second) => (second % 7 < 2 ? 3500 : 50)],
    solar: [10, solar],
    "solar with no export counter": [10, solar, { hasExport: false }],
    "below the starting current": [10, () => 4, { gain: 0 }],
  };
  for (const [name, [everySeconds, wattsAt, options]] of Object.entries(cases)) {
    const { run, log } = wiringBench([{}], everySeconds);
    run(48 * HOUR, counting(wattsAt, options));
    assert.equal(log, [], name);
  }
  const { run, log } = wiringBench();
  run(3 * HOUR, (seconds) => ({
    power: 3600,
    energy_export: 0,
    energy_import: seconds < HOUR ? 5e6 + seconds : seconds - HOUR,
  }));
  assert.equal(log, []);
});

test.run();
