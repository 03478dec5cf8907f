import { test } from "uvu";
import * as assert from "uvu/assert";
import { controlRig } from "../../../support/controls.ts";

const confirm = true;
const count = (sent, pattern) => sent.filter((frame) => pattern.test(frame)).length;
const ANY_WRITE = /^01 (10|06) /;
const IEM_RESET = /^01 10 14 81 .* 07 E4/;

function refused({ status, json }, expectedStatus, words) {
  assert.match(json.error ?? JSON.stringify(json), words);
  assert.is(status, expectedStatus);
}

test("a bad request names its cause, and nothing is written or logged", async () => {
  const { set, run, get, http, sent, log } = await controlRig(["ie38md", "iem3x55"]);
  const logged = log();
  refused(await set("display", { contrast: 11 }), 400, 'contrast: "11" is not a whole number from -10 to 10');
  for (const contrast of [1.5, "", null, "0x5", "1,0", true])
    refused(await set("display", { contrast }), 400, "contrast:");
  refused(await set("display", { averaging: 0.25 }), 400, "in steps of 0.1");
  refused(await set("display", { contrst: 1 }), 400, 'the nearest known one is "contrast"');
  refused(await set("display", {}), 400, "a value is missing");
  refused(await set("labels", { location: "Küche" }), 400, "ASCII");
  refused(await set("clock", { time: "2026-02-30T10:00" }), 400, "local time");
  refused(await set("clock", { time: "2026-02-03T10:00Z" }), 400, "no zone");
  refused(await set("dispaly", {}), 404, 'the nearest is "display"');
  refused(await set("restart", {}), 404, "is a command");
  refused(await get("password_1"), 400, "not read");
  refused(await run("reset_counters", { counters: [1] }), 409, "must be confirmed: The chosen counters");
  refused(await run("reset_counters", { counters: [1], confirm: false }), 409, "must be confirmed");
  refused(await run("reset_counters", { counters: [], confirm }), 400, "at least one");
  refused(await set("wiring", { ct_primary: 100, confirm }, "m2"), 400, "iEM3155 is connected directly");
  refused(await set("pulse_output", { constant: 0.1 }, "m2"), 400, "takes 1, 10, 20");
  assert.is((await http("PUT", "/api/meters/m1/settings/display", { body: { contrast: 1 } })).status, 401);
  assert.equal([count(sent, /^0[12] (10|06) /), log()], [0, logged]);
});

test("what is left out keeps its value, and the log has the old and the new one", async () => {
  const { set, panel, log } = await controlRig(["iem3x55"]);
  Object.assign(panel.meter("m1").iem, { hasTransformers: true }).settings.ctPrimary = 400;
  const { json } = await set("wiring", { Frequency: "60", confirm });
  assert.equal([json.verified, json.values.frequency, json.values.ct_primary], [true, 60, 400]);
  assert.is(log().at(-1), "m1: verified: set wiring frequency=60 (was 50)");
});

test("Com. Protection is named, whether the meter refuses or only ignores", async () => {
  const { set, run, panel, log, meter } = await controlRig(["iem3x55", "iem3x35"]);
  for (const id of ["m1", "m2"]) {
    panel.meter(id).iem.isProtected = true;
    refused(await set("wiring", { frequency: 60, confirm }, id), 502, "Com. Protection");
    refused(await run("reset_partial", { confirm }, id), 502, "Com. Protection");
    assert.match(log().at(-1), `${id}: failed: do reset_partial`);
    refused(await set(id === "m1" ? "communication" : "address", { address: 9 }, id), 502, "Com. Protection");
    assert.is(meter(id).config.address, panel.meter(id).address);
  }
});

test("nothing is written to another meter than the one that was there", async () => {
  const { run, panel, sent } = await controlRig([{ model: "iem3x55", every: 3600 }]);
  panel.meter("m1").serial = "777";
  refused(await run("reset_partial", { confirm }), 502, "a different meter");
  assert.is(count(sent, ANY_WRITE), 0);
});

test("a reset is sent once: the counters tell whether it was carried out", async () => {
  for (const [model, reset] of [
    ["iem3x55", IEM_RESET],
    ["iem3x35", /FF 8D 07/],
    ["le03mb-ct", /68 11 01 0D/],
  ]) {
    const { run, lose, sent, value, meter } = await controlRig([model]);
    lose("request", reset);
    refused(await run("reset_partial", { confirm }), 502, "has not carried this out");
    assert.equal([count(sent, reset), value("m1", "energy_import_partial") > 1e6], [1, true]);
    lose("reply", reset);
    assert.is((await run("reset_partial", { confirm })).json.verified, true);
    assert.is(count(sent, reset), 2);
    assert.equal([value("m1", "energy_import_partial") < 100, meter("m1").error], [true, undefined], model);
  }
});

test("a command that cannot be checked, and is not acknowledged, ends in doubt", async () => {
  const { run, lose, sent } = await controlRig(["ie38md"]);
  lose("reply", ANY_WRITE);
  refused(await run("restart", { confirm }), 502, "it is not known whether");
  assert.is(count(sent, ANY_WRITE), 1);
});

test("a setting whose save was lost is written again, and outlasts a restart", async () => {
  const { set, get, lose, panel } = await controlRig(["ie38md"]);
  lose("request", /^01 10 00 0C/);
  assert.is((await set("display", { contrast: -4 })).json.verified, true);
  panel.meter("m1").reboot();
  assert.is((await get("display")).json.values.contrast, -4);
});

test("a setting that fails half way is taken back", async () => {
  const { set, get, lose } = await controlRig(["ie38md"]);
  lose("request", /^01 10 00 C1/, 2);
  refused(await set("display", { contrast: 5, key_lock: "on" }), 502, "has not carried this out");
  assert.is((await get("display")).json.values.contrast, 0);
});

test("passwords open their level only, the meter is locked again, and none is shown or logged", async () => {
  const { set, run, report, log } = await controlRig(["ie38md", "le03mb-ct"]);
  const replies = [
    await set("password_1", { new_password: "QQQQ", confirm }),
    await set("password_2", { new_password: "ZZZZ", confirm }),
    await run("lock"),
    await set("display", { contrast: 1 }),
    await set("display", { contrast: 1, password: "QQQQ" }),
    await set("display", { contrast: 1, password: "ZZZZZ" }),
    await set("tariff", { tariff: 2, password: "QQQQ" }),
    await set("display", { contrast: 1, password: "ZZZZ" }),
    await set("keypad_password", { new_password: "7391", confirm }, "m2"),
  ];
  assert.equal(
    replies.map(({ status }) => status),
    [200, 200, 200, 502, 502, 400, 200, 200, 200],
  );
  assert.match(replies[3].text, "password of level 2");
  assert.match(replies[4].text, "does not take this password for level 2");
  assert.is((await report("access")).json.values.level, 0);
  assert.not.match([...replies.map(({ text }) => text), ...log()].join(), /QQQQ|ZZZZ|7391/);
});

test("the installation setting is made once", async () => {
  const { set } = await controlRig(["ie38md"]);
  refused(await set("installation", { connection: "2w3-vector", password: "DCBA" }), 409, "once in its life");
  refused(await set("installation", { connection: "2w3-vector", confirm }), 400, "installation password");
  assert.is(
    (await set("installation", { connection: "2w3-vector", password: "DCBA", confirm })).json.verified,
    true,
  );
  refused(await set("installation", { connection: "3w4-vector", confirm }), 400, "has been made");
});

test("a counter that is set up anew is served under its new name at once", async () => {
  const { set, value } = await controlRig(["ie38md"]);
  await set("counter_5", { counts: "active-l1", quadrants: ["q1", "q4"], tariffs: "1,2,3,4", confirm });
  assert.ok(value("m1", "energy_import_l1") > 0);
});

test("no write falls into a freeze, and every scheduled freeze stays latched", async () => {
  const { run, set, gateway, panel, clock } = await controlRig(["ie38md", "ie38md"], { freeze: { every: "1m" } });
  let writesInFreezes = 0;
  panel.wire("rs485").onRequest = (frame) => {
    if (frame[1] === 16 && gateway.freezer.runningTimeMs !== undefined) writesInFreezes++;
  };
  for (const [round, beforeMs] of [9000, 5000, 3000, 500].entries()) {
    await clock.advance(120_000 - (clock.wallMs() % 60_000) - beforeMs);
    const instantMs = clock.wallMs() + beforeMs;
    const reply = await (round % 2
      ? run("reset_counters", { counters: 1, confirm })
      : set("communication", { address: 10 + round }));
    assert.is(reply.json.verified, true, reply.text);
    await clock.advance(Math.max(0, instantMs + 5000 - clock.wallMs()));
    const { latest } = gateway.freezer.history;
    assert.equal([latest.timeMs, latest.get(0).method, latest.get(1).method], [instantMs, "frozen", "frozen"]);
  }
  assert.is(writesInFreezes, 0);
});

test("the meter's own freezes cannot be switched on beside a schedule", async () => {
  const { set } = await controlRig(["ie38md"], { freeze: { every: "15m" } });
  refused(await set("auto_freeze", { interval: 1 }), 409, "would overwrite");
  assert.is((await set("auto_freeze", { interval: 0 })).json.verified, true);
});

test("a latch that the meter's own freeze has overwritten is not taken for ours", async () => {
  const { set, freeze, clock, panel } = await controlRig(["ie38md"]);
  const methods = new Set();
  await set("auto_freeze", { interval: 1 });
  const dueMs = clock.wallMs() + 60_000;
  for (let round = 0; round < 12; round++) {
    await clock.advance(dueMs + 60_000 * round - 1000 * (round + 2) - clock.wallMs());
    const { timeMs, entries } = await freeze();
    methods.add(`${entries[0].method} ${entries[0].reason?.includes("auto_freeze") ?? ""}`.trim());
    assert.ok(Math.abs(entries[0].counters[0].value - panel.meter("m1").energyImportWh(timeMs)) < 3);
  }
  assert.equal([...methods].sort(), ["frozen", "interpolated true"]);
});

test("requests take turns, and too many are refused at once", async () => {
  const { gateway, meter, clock } = await controlRig(["iem3x35"]);
  const { controls } = meter("m1").config.model;
  const results = Promise.allSettled(
    Array.from({ length: 5 }, () => gateway.settings.read(meter("m1"), controls[0])),
  );
  await clock.advance(30_000);
  assert.equal(
    (await results).map(({ value, reason }) => value?.values.address ?? reason.reason),
    [1, 1, 1, 1, "busy"],
  );
});

test.run();
