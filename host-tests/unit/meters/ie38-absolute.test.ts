import { test } from "uvu";
import * as assert from "uvu/assert";
import { quantityId } from "../../../src/meters/quantities.ts";
import { rig } from "../../support/rig.ts";

test("an IE38MD whose only active counter is absolute energy (15.8.0) is frozen and billed", async () => {
  const { panel, clock, freeze, http } = await rig(["ie38md"]);
  const device = panel.meter("m1");
  for (const counter of [0, 4]) device.setUpCounter(counter, 1, 0b11111, 63);
  for (const counter of [1, 5]) device.setUpCounter(counter, 0, 0, 0);
  await clock.advance(20_000);
  const opening = await freeze();
  await clock.advance(120_000);
  const closing = await freeze();
  const [{ method, counters }] = closing.entries;
  const total = counters.find(({ id }) => id === quantityId("energy_total"));
  assert.is(method, "frozen");
  assert.ok(Math.abs(total.value - device.energyImportWh(closing.timeMs)) <= 2);

  const [from, to] = [opening, closing].map(({ timeMs }) => new Date(timeMs).toISOString());
  const { text } = await http("GET", `/api/consumption.csv?from=${from}&to=${to}`);
  const [head, ...rows] = text
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  const billedWh = Number(rows.find((row) => row.includes("energy_total"))[head.indexOf("consumption")]);
  const trueWh = device.energyImportWh(closing.timeMs) - device.energyImportWh(opening.timeMs);
  assert.ok(Math.abs(billedWh - trueWh) <= 3, `${billedWh} Wh billed, ${trueWh} used`);
});

test.run();
