import { test } from "uvu";
import * as assert from "uvu/assert";
import { QUANTITIES } from "../../../src/meters/quantities.ts";
import { FAMILIES } from "../../../src/serve/prometheus/families.ts";
import { rig } from "../../support/rig.ts";

async function scrape(http) {
  const { text, head } = await http("GET", "/metrics");
  assert.match(head, "text/plain; version=0.0.4");
  const lines = text
    .trimEnd()
    .split("\n")
    .filter((line) => line[0] !== "#");
  const samples = new Map(
    lines.map((line) => /^metergate_(.*) (\S+)$/.exec(line).slice(1)).map(([key, value]) => [key, Number(value)]),
  );
  assert.is(samples.size, lines.length);
  return samples;
}

test("values are in base units, and parts stand apart from their totals", async () => {
  const { http, clock } = await rig([{ model: "iem3x55", every: 600 }, "mbus"], {
    platform: { memory: () => ({ chunkBytes: 7 }) },
  });
  await clock.advance(5000);
  const samples = await scrape(http);
  const [{ values }, { values: heat }] = (await http("GET", "/api/meters")).json.meters;
  const expected = {
    'energy_import_joules_total{meter="m1"}': values.energy_import * 3600,
    'tariff_energy_import_joules_total{meter="m1",tariff="1"}': values.energy_import_t1 * 3600,
    'power_watts{meter="m1"}': values.power,
    'phase_voltage_volts{meter="m1",phase="l2"}': values.voltage_l2,
    'line_voltage_volts{meter="m1",phases="l31"}': values.voltage_l31,
    'volume_cubic_meters_total{meter="m2"}': heat.volume,
    'bus_port_up{bus="mbus"}': 1,
    memory_chunk_bytes: 7,
  };
  for (const [key, value] of Object.entries(expected)) assert.ok(value > 0 && samples.get(key) === value, key);
  assert.ok(
    Math.abs(samples.get('volume_flow_cubic_meters_per_second{meter="m2"}') * 3600 - heat.volume_flow) < 1e-9,
  );
  assert.not.ok(samples.has('power_watts{meter="m2"}'));
});

test("a meter that is not good has its quality, its age and its freeze result, and no value", async () => {
  const { http, clock, panel, freeze } = await rig(["ie38md", "ie38md"]);
  await clock.advance(5000);
  panel.meter("m2").dead = true;
  await clock.advance(20_000);
  const { timeMs } = await freeze();
  const samples = await scrape(http);
  const ofStale = [...samples]
    .filter(([key, value]) => key.includes('"m2"') && value !== 0)
    .map(([key]) => key.replace(/,name=.*/, ""));
  assert.equal(ofStale, [
    'freeze_result{meter="m2",method="missed"}',
    'meter_info{meter="m2"',
    'meter_quality{meter="m2",quality="stale"}',
    'meter_age_seconds{meter="m2"}',
  ]);
  assert.equal(
    [samples.get("freeze_timestamp_seconds"), samples.get('freeze_result{meter="m1",method="frozen"}')],
    [timeMs / 1000, 1],
  );
  assert.ok(samples.get('bus_timeouts_total{bus="rs485"}') > 0);
});

test("a user's text stays within its label", async () => {
  const { http, clock } = await rig([{ model: "ie38md", id: 'a"} 1\nb\\' }]);
  await clock.advance(2000);
  assert.ok((await scrape(http)).has('power_watts{meter="a\\"} 1\\nb\\\\"}'));
});

test("every value has a metric, whose name has its unit", () => {
  const served = FAMILIES.flatMap(({ name, ids }) => ids.map((id) => ({ metric: name, ...QUANTITIES[id] })));
  assert.is(served.length, QUANTITIES.filter(({ kind }) => kind !== "flags").length);
  const units =
    /_(volts|amperes|watts|vars|voltamperes|joules|seconds?|hertz|meters|grams|pascals|ratio|degrees|celsius)(_total)?$/;
  assert.equal(
    served.filter(({ metric, unit }) => unit !== "1" && unit !== "" && !units.test(metric)),
    [],
  );
});

test.run();
