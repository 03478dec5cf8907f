import { test } from "uvu";
import * as assert from "uvu/assert";
import { billingSite, MINUTE } from "../../../support/billing-site.ts";
import { int32, play } from "../../../support/telegrams.ts";

const HOUR = 60 * MINUTE;
const hour = (n) => new Date(Date.parse("2026-03-10T09:00Z") + n * HOUR).toISOString();

/**
 * A meter that uses 0.6 m³ and 12 kWh an hour, frozen every hour. `records` makes its telegram of the litres, the kWh
 * and a number that changes. While `site.stuckMs` is set, `stuck` gives them as of then.
 */
async function meterSite(medium, records) {
  const site = await billingSite([{ model: "mbus", bus: "m", every: 300 }], {
    start: "2026-03-10T08:50:00Z",
    freeze: { every: "1h" },
    prepare: (panel) => (panel.meter("m1").dead = true),
  });
  const at = (timeMs) => {
    const hours = (timeMs - Date.parse(hour(-1))) / HOUR;
    return {
      litres: int32(50_001 + 600 * hours),
      kWh: int32(7001 + 12 * hours),
      wobble: Math.floor(12 * hours) % 5,
    };
  };
  const device = Object.assign(site.panel.meter("m1"), { dead: false });
  play(device, `XYZ 01 ${medium}`, () => [records(at(site.now()), at(site.stuckMs ?? site.now()), at, site.now())]);
  return Object.assign(site, {
    stuckMs: undefined,
    isAlarmed: async () => /A counter stands still/.test((await site.http("GET", "/api/meters/m1")).text),
    /** Each hour's flags, where the truth lies within its bounds. */
    async hourly(counter, truth, count) {
      const flags = [];
      for (let n = 0; n < count; n++) {
        const use = (await site.report(hour(n), hour(n + 1))).meters[0].counters[counter];
        assert.ok(use.low <= truth && truth <= (use.high ?? Infinity), `${n}: ${JSON.stringify(use)}`);
        flags.push(use.flags.join(" "));
      }
      return flags;
    },
  });
}

const flow = ({ wobble }) => `043B ${int32(598 + wobble)}`;
const heat = ({ wobble }, sign = 1) => `042B ${int32(sign * (11_998 + wobble))}`;

for (const [title, medium, records, counter] of [
  ["a water meter", "07", (now, stuck) => `0413 ${stuck.litres} ${flow(now)}`, "volume"],
  ["a gas meter", "03", (now, stuck) => `0413 ${stuck.litres} ${flow(now)}`, "volume"],
  [
    "a heat meter whose volume counts on",
    "04",
    (now, stuck) => `0406 ${stuck.kWh} 0413 ${now.litres} ${flow(now)} ${heat(now)}`,
    "heat_energy",
  ],
]) {
  test(`${title} that stands still under load is an alarm, and makes no hour exact`, async () => {
    const site = await meterSite(medium, records);
    await site.until("2026-03-10T10:30Z");
    site.stuckMs = site.now();
    await site.until("2026-03-10T15:30Z");
    assert.ok(await site.isAlarmed());
    site.stuckMs = undefined;
    await site.until("2026-03-10T17:05Z");
    assert.not(await site.isAlarmed());
    const flags = await site.hourly(counter, counter === "volume" ? 0.6 : 12_000, 8);
    assert.equal(
      flags.map((own) => own.includes("stuck")),
      [false, true, true, true, true, true, true, false],
    );
    await site.hourly("volume", 0.6, 8);
  });
}

for (const [title, medium, records] of [
  ["counts whole cubic metres by the ten", "07", (now) => `0417 ${int32(7)} ${flow(now)}`],
  ["shows a flow too small to count", "07", (now) => `0413 ${int32(7)} 043B ${int32(4 + now.wobble)}`],
  [
    "takes new values once in six hours",
    "07",
    (_now, _stuck, at, nowMs) => {
      const old = at(nowMs - (nowMs % (6 * HOUR)));
      return `0413 ${old.litres} ${flow(old)}`;
    },
  ],
  [
    "counts only heat, while it cools",
    "04",
    (now) => `0406 ${int32(7)} 0413 ${now.litres} ${flow(now)} ${heat(now, -1)}`,
  ],
]) {
  test(`a meter that ${title} is not stuck`, async () => {
    const site = await meterSite(medium, records);
    await site.until("2026-03-10T17:55Z");
    assert.not(await site.isAlarmed());
    assert.is((await site.http("GET", "/api/meters/m1")).json.quality, "good");
    assert.not.match(JSON.stringify((await site.report()).meters), "stuck");
  });
}

test.run();
