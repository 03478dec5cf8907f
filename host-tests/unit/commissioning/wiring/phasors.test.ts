import { test } from "uvu";
import * as assert from "uvu/assert";
import { diceFor } from "../../../faults/dice.ts";
import { circuit, LACKS, lagOf, threePhase, without } from "../../../support/phasors.ts";
import { wiringBench } from "../../../support/wiring-bench.ts";

const BY_PHASE = Object.entries(LACKS).slice(0, 3);
const alarmsOn = (values, config = {}) => wiringBench([config], 60).run(240, values);
const named = (phases) => phases.map((phase) => `L${phase + 1}`).join(" ");
const between = ({ random }, least, most) => least + (most - least) * random();

/** A supply with up to 4% of imbalance, either rotation, and transformers with up to 3° of error. */
const supply = (dice) => ({
  volts: [0, 1, 2].map(() => between(dice, 221, 239)),
  rotation: dice.pick([1, -1]),
  errors: [0, 1, 2].map(() => between(dice, -3, 3)),
});

/** Households, offices and working machines: each phase has its own current, at about one power factor. */
function ordinaryLoads(dice) {
  const lag = between(dice, -5, 40);
  return [0, 1, 2].map((on) => ({
    on,
    amps: dice.span(2, 60),
    lag: lag + between(dice, -8, 8),
    harmonics: between(dice, 0, 0.3),
  }));
}

const AWKWARD = {
  heater: (dice) => [{ on: dice.below(3), amps: dice.span(0.1, 32), lag: 0 }],
  "LED drivers": (dice) => [
    {
      on: dice.below(3),
      amps: dice.span(0.1, 10),
      lag: between(dice, -65, -15),
      harmonics: between(dice, 0.2, 1.6),
    },
  ],
  "filters on standby": (dice) => threePhase(dice.span(0.1, 5), -89),
  "idling motor": (dice) => threePhase(dice.span(1, 80), between(dice, 75, 86)),
  "working motor": (dice) => threePhase(dice.span(1, 80), between(dice, 25, 55)),
  "variable-speed drive": (dice) => threePhase(dice.span(1, 80), between(dice, -10, 15), between(dice, 0.3, 1.2)),
  "capacitor bank": (dice) => threePhase(dice.span(5, 40), -90),
  "welder between two phases"(dice) {
    const on = dice.below(3);
    return [{ on, to: (on + 1) % 3, amps: dice.span(2, 60), lag: between(dice, 0, 85) }];
  },
};

test("no load alone, however awkward, raises an alarm on a meter that is wired rightly", () => {
  const dice = diceFor(1);
  for (const [name, loadsOf] of Object.entries(AWKWARD)) {
    for (let round = 0; round < 100; round++) {
      const values = circuit(loadsOf(dice), supply(dice));
      for (const [kind, lacks] of Object.entries(LACKS)) {
        assert.equal(alarmsOn(without(values, lacks)), [], `${name}, ${kind}, round ${round}`);
      }
    }
  }
});

test("nor does a mix of them, but for a welder beside capacitors, which truly feeds one phase", () => {
  const dice = diceFor(2);
  const names = Object.keys(AWKWARD);
  let mixes = 0;
  while (mixes < 3000) {
    const chosen = Array.from({ length: 2 + dice.below(5) }, () => dice.pick(names));
    if (/welder/.test(chosen.join()) && /capacitor|filters|LED/.test(chosen.join())) continue;
    const values = circuit(
      chosen.flatMap((name) => AWKWARD[name](dice)),
      supply(dice),
    );
    assert.equal(alarmsOn(without(values, BY_PHASE[mixes++ % 3][1])), [], `mix ${mixes}: ${chosen}`);
  }
});

/** The share of 300 ordinary loads for which the alarms are just those that `wiringOf` expects. */
function shareNamed(lacks, wiringOf) {
  const dice = diceFor(3);
  let right = 0;
  for (let round = 0; round < 300; round++) {
    const [wiring, expected] = wiringOf(dice);
    const alarms = alarmsOn(without(circuit(ordinaryLoads(dice), { ...supply(dice), ...wiring }), lacks));
    if (expected.test(alarms.join())) right++;
  }
  return right / 300;
}

const MISWIRINGS = {
  "one or two reversed": [
    1,
    (dice) => {
      const phases = dice.pick([[0], [1], [2], [0, 1], [0, 2], [1, 2]]);
      return [
        { signs: [0, 1, 2].map((phase) => (phases.includes(phase) ? -1 : 1)) },
        RegExp(`^reversed ${named(phases)}$`),
      ];
    },
  ],
  "all reversed": [1, () => [{ signs: [-1, -1, -1] }, /^all-reversed L1 L2 L3$/]],
  "two swapped": [
    1,
    (dice) => {
      const from = dice.pick([
        [1, 0, 2],
        [2, 1, 0],
        [0, 2, 1],
      ]);
      return [{ from }, RegExp(`^wrong-phase ${named([0, 1, 2].filter((phase) => from[phase] !== phase))}$`)];
    },
  ],
  // One way round, a lagging load then looks like a capacitor, and the other way like a generator.
  "all moved on by one": [
    0.8,
    (dice) => [
      {
        from: dice.pick([
          [1, 2, 0],
          [2, 0, 1],
        ]),
      },
      /^(wrong-phase|all-reversed|reversed) /,
    ],
  ],
};

for (const [name, [leastShare, wiringOf]] of Object.entries(MISWIRINGS)) {
  test(`transformers ${name} are noticed and named under ordinary loads`, () => {
    for (const [kind, lacks] of BY_PHASE) {
      const share = shareNamed(lacks, wiringOf);
      assert.ok(share >= leastShare, `${kind}: ${share}`);
    }
  });
}

test("a reversed transformer on a lightly loaded motor is told from a load between two phases", () => {
  for (const factor of [0.25, 0.35, 0.5]) {
    assert.equal(alarmsOn(circuit(threePhase(20, lagOf(factor)), { signs: [1, 1, -1] })), ["reversed L3"]);
    assert.equal(alarmsOn(circuit([{ on: 0, to: 1, amps: 20, lag: lagOf(factor / 3) }])), []);
  }
});

test("swapped transformers that were turned until they showed power drawn are found by the reactive powers", () => {
  for (const lag of [0, 15, 26, 37]) {
    const values = circuit(threePhase(20, lag), { from: [1, 0, 2], signs: [-1, -1, 1] });
    assert.equal(alarmsOn(values), ["wrong-phase L1 L2"], `${lag}°`);
  }
});

test("where only the total power is known, all reversed is still found", () => {
  const values = circuit(threePhase(20, 30), { signs: [-1, -1, -1] });
  for (const kind of ["total power only", "three wires"])
    assert.equal(alarmsOn(without(values, LACKS[kind])), ["all-reversed"]);
  assert.equal(alarmsOn({ voltage: 230, current: 5, power: -1100 }), ["all-reversed"]);
  assert.equal(alarmsOn({ voltage: 230, current: 5, power: 1100 }), []);
});

test("too little load says nothing, and how little depends on the transformers", () => {
  const reversed = (amps) => circuit(threePhase(amps, 10), { signs: [1, -1, 1] });
  assert.equal(alarmsOn(reversed(0.9)), []);
  assert.equal(alarmsOn(reversed(1.1)), ["reversed L2"]);
  assert.equal(alarmsOn({ ...reversed(15), ct_primary: 1000, ct_secondary: 5 }), []);
  assert.equal(alarmsOn(reversed(15), { maxCurrent: 1000 }), []);
  assert.equal(alarmsOn(reversed(25), { maxCurrent: 1000 }), ["reversed L2"]);
});

test("a lost phase is named, also where the loads feed it back or there is no neutral", () => {
  const lost = (volts) => circuit([], { volts });
  assert.equal(alarmsOn(lost([230, 230, 0])), ["no-voltage L3"]);
  assert.equal(alarmsOn(lost([230, 150, 230])), ["no-voltage L2"]);
  assert.equal(alarmsOn(lost([3, 230, 1])), ["no-voltage L1 L3"]);
  assert.equal(alarmsOn({ ...lost([230, 230, 230]), voltage_l3: 0 }), ["no-voltage L3"]);
  assert.equal(alarmsOn({ voltage_l12: 200, voltage_l23: 200, voltage_l31: 400 }), ["no-voltage L2"]);
  assert.equal(alarmsOn({ voltage_l12: 0, voltage_l23: 400, voltage_l31: 400 }).length, 1);
  assert.equal(alarmsOn(lost([207, 253, 230])), []);
});

test("other supply systems are not taken for faults", () => {
  const lines = (volts) => ({ voltage_l12: volts, voltage_l23: volts, voltage_l31: volts });
  const systems = {
    // At a power factor below 0.5, one of the two wattmeters runs backwards.
    "two wattmeters": {
      ...lines(400),
      voltage_l1: 400,
      voltage_l2: 0,
      voltage_l3: 400,
      current_l1: 20,
      current_l2: 0,
      current_l3: 20,
      power_l1: -2736,
      power_l2: 0,
      power_l3: 5142,
      power: 2406,
    },
    "three wires with zeros to neutral": {
      ...lines(400),
      voltage_l1: 0,
      voltage_l2: 0,
      voltage_l3: 0,
      current_l1: 9,
      current_l2: 9,
      current_l3: 9,
      power: 6000,
    },
    "high leg": {
      ...lines(240),
      voltage_l1: 120,
      voltage_l2: 208,
      voltage_l3: 120,
      current_l1: 9,
      current_l2: 9,
      current_l3: 9,
      power: 3000,
    },
    "split phase": {
      voltage_l1: 120,
      voltage_l2: 120,
      voltage_l12: 240,
      current_l1: 9,
      current_l2: 9,
      power_l1: 1000,
      power_l2: 1000,
      power: 2000,
    },
    "set to one phase": { voltage_l1: 230, current_l1: 9, power_l1: 2000, power: 2000 },
    "medium voltage": circuit(threePhase(9, 20), { volts: [11_547, 11_547, 11_547] }),
    "currents with the power's sign": { ...circuit(threePhase(9, 20)), current_l2: -9 },
  };
  for (const [name, values] of Object.entries(systems))
    assert.equal(wiringBench([{}], 60).run(7 * 3600, values), [], name);
});

test.run();
