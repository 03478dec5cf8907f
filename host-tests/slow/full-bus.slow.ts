import { test } from "uvu";
import * as assert from "uvu/assert";
import { rig } from "../support/rig.ts";

const MINUTE_MS = 60_000;

async function fullBus(meter, delayMsOf, options) {
  const setup = await rig(Array(247).fill(meter), options);
  for (let unit = 1; unit <= 247; unit++) setup.panel.meter(`m${unit}`).replyDelayMs = delayMsOf(unit);
  while (setup.qualities().includes("waiting")) await setup.clock.advance(10_000);
  return setup;
}

const BUSES = [
  ["ie38md", 115_200, "5 ms", () => 5],
  ["ie38md", 115_200, "30 ms", () => 30],
  ["ie38md", 19_200, "300 ms", () => 300],
  ["iem3x55", 19_200, "5 to 300 ms", (unit) => 5 + ((unit * 97) % 296)],
];

for (const [model, baud, delay, delayMsOf] of BUSES) {
  test(`none of 247 ${model} that answer in ${delay} at ${baud} Bd is missed`, async () => {
    const { clock, panel, freeze } = await fullBus({ model, every: 1 }, delayMsOf, { rs485: { baud } });
    const askedAtMs = clock.wallMs();
    const { timeMs, entries } = await freeze();
    const method = model === "ie38md" ? "frozen" : "interpolated";
    assert.equal(
      entries.filter((entry) => entry.method !== method),
      [],
    );
    for (const [row, { counters }] of entries.entries()) {
      const { low, high } = counters[0];
      const { load } = panel.meter(`m${row + 1}`);
      assert.ok(low <= load.energyWh(timeMs) && load.energyWh(timeMs) < high + 1);
      assert.ok(low >= Math.floor(load.energyWh(askedAtMs)), "its lower bound was read for the freeze");
    }
    console.log(
      `${((timeMs - askedAtMs) / 1000) | 0} s before the instant, ${((clock.wallMs() - timeMs) / 1000) | 0} s after`,
    );
  });
}

test("60 iEM3x35 at 2400 Bd on a schedule of a minute are all in the freeze of midnight", async () => {
  const { clock, gateway } = await rig(Array(60).fill("iem3x35"), { freeze: { every: "1m" } });
  const midnightMs = Date.UTC(2026, 2, 3);
  clock.setWall(midnightMs - 40 * MINUTE_MS);
  await clock.advance(45 * MINUTE_MS);
  const [midnight] = gateway.freezer.history.between(midnightMs, midnightMs);
  assert.ok(gateway.meters.every((_, row) => midnight.get(row).method === "interpolated"));
  assert.match(gateway.freezer.shortfall, "cannot be met");
  console.log(gateway.freezer.shortfall);
});

test.run();
