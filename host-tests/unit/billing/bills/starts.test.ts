import { test } from "uvu";
import * as assert from "uvu/assert";
import { assertUse, billingSite, MINUTE } from "../../../support/billing-site.ts";

// The first minutes after a start.

const IDS = ["m1", "m2", "m3", "m4", "m5", "m6"];

/** The meters answer far more slowly than the gateway expects, so it asks for too little time. */
async function freezeAtStart(site) {
  site.cutPower();
  for (const id of IDS) site.panel.meter(id).replyDelayMs = 300;
  await site.start();
  const time = await site.freeze();
  const { meters } = (await site.http("GET", "/api/freezes/latest")).json;
  return { time, meters };
}

const slowSite = () =>
  billingSite(Array(6).fill({ model: "iem3x55", every: 60 }), { buses: { r: { protocol: "modbus", port: "a" } } });

test("a period that opens on a meter's very first reading holds the truth", async () => {
  const site = await slowSite();
  site.ledger.bytes.fill(0xff);
  const { time, meters } = await freezeAtStart(site);
  assert.equal([meters[5].method, meters[5].reason], ["interpolated", "its first reading came too late"]);
  await site.wait(3 * MINUTE);
  const to = await site.freeze();
  for (const id of IDS) assert.ok((await site.use(time, to, id)).off < 200);
  assertUse(await site.use(time, to, "m6"), "estimated", 200);
});

test("after a restart, a late first reading is held against the stored one", async () => {
  const site = await slowSite();
  const from = await site.freeze();
  site.dial("m5").set(77);
  const { time, meters } = await freezeAtStart(site);
  assert.equal([meters[4].method, meters[5].method], ["missed", "interpolated"]);
  await site.wait(3 * MINUTE);
  const to = await site.freeze();
  for (const ends of [
    [from, time],
    [time, to],
  ]) {
    assertUse(await site.use(...ends, "m6"), "estimated", 20);
    assert.ok((await site.use(...ends, "m5")).flags.includes("reset"));
  }
  assertUse(await site.use(from, to, "m6"), "", 3);
});

test("a day's end is not closed twice where a start with an old clock is followed by a step and a power cut", async () => {
  const site = await billingSite([{ model: "iem3x50", every: 300 }], {
    start: "2026-03-10T23:40:07Z",
    freeze: { every: "1h" },
  });
  await site.until("2026-03-11T00:10:00Z");
  site.cutPower();
  site.clock.setWall(Date.parse("2026-03-10T10:59:00Z"));
  await site.start();
  await site.wait(3 * MINUTE);
  site.clock.setWall(site.now());
  await site.wait(3 * MINUTE);
  site.cutPower();
  await site.start();
  await site.wait(3 * MINUTE);
  const { freezes } = (await site.http("GET", "/api/freezes/times")).json;
  assert.equal(
    freezes.map(({ time }) => time),
    ["2026-03-10T11:00:00.000Z", "2026-03-11T00:00:00.000Z"],
  );
});

test("a counter in bill that the meter lacks is an alarm", async () => {
  const bill = ["energy_import_l1", "volume_backward", "energy_import_t5"];
  const site = await billingSite([bill, bill.slice(0, 1)].map((own) => ({ model: "iem3x55", bill: own })));
  const alarmsOf = async (id) => (await site.http("GET", `/api/meters/${id}`)).json.alarms;
  assert.match(
    String(await alarmsOf("m1")),
    /^Not billed, as the meter does not give it: (volume_backward|energy_import_t5|, ){3}$/,
  );
  assert.equal(await alarmsOf("m2"), []);
});

test.run();
