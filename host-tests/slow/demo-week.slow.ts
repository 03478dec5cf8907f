import { test } from "uvu";
import * as assert from "uvu/assert";
import { DEMO_PANEL } from "../../src/cli/demo-panel.ts";
import { rig } from "../support/rig.ts";

const HOUR_MS = 3_600_000;
const { buses, meters } = DEMO_PANEL;

/** Every wiring alarm that was raised, and the solar panels' greatest power. */
async function watched(entries, hours) {
  const used = Object.entries(buses).filter(([name]) => entries.some(({ bus }) => bus === name));
  const { clock, gateway, value, panel } = await rig(entries, { buses: Object.fromEntries(used) });
  const raised = [];
  gateway.events.onEvent = (text) => raised.push(text);
  let solarW = 0;
  for (let hour = 0; hour < hours; hour++) {
    await clock.advance(HOUR_MS);
    solarW = Math.min(solarW, value("solar", "power"));
    for (const meter of gateway.meters) assert.is(meter.quality(clock.monotonicMs()), "good", meter.config.id);
  }
  return { raised, solarW, clock, panel };
}

// Passing MS/TP's token for a week would take hours to simulate, so the chiller is read over Modbus here, as is the LonWorks meter.
const SLOWER = meters.map((meter) => ({
  ...meter,
  every: 600,
  ...(meter.bus === "mstp" && { model: "iem3x55", bus: "rs485", address: 9 }),
  ...(meter.model === "iem3x75" && { model: "iem3x55", bus: "rs485", address: 10, neuron: undefined }),
}));

test("a week of the demo, with its solar panels, raises no alarm; a transformer that is then reversed does", async () => {
  const { raised, solarW, clock, panel } = await watched(SLOWER, 7 * 24);
  assert.equal(raised, []);
  assert.ok(solarW < -1000, `${solarW} W`);
  panel.meter("office").load.wireCurrents([1, 1, -1]);
  await clock.advance(HOUR_MS);
  assert.match(raised.join(), /^office: Power flows backwards on L3/);
});

test("the solar panels do raise an alarm if nobody has said what they are", async () => {
  const { clock, panel, gateway } = await rig([{ model: "iem3x55", every: 600, dismiss: ["generator"] }]);
  void gateway.changeConfig((config) => ({ ...config, meters: [{ ...config.meters[0], dismissed: 0 }] }));
  await clock.advance(24 * HOUR_MS);
  assert.ok(panel.meter("m1").load.exportedWh(clock.wallMs()) > 0);
  assert.match(gateway.meters[0].alarms(clock.monotonicMs())[0].text, /^All power flows backwards/);
});

test.run();
