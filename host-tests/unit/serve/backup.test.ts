import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CORRECTIONS, NOTES, OLD_NOTES, OLD_SILENCES } from "../../../src/billing/ledger/layout.ts";
import { Ledger } from "../../../src/billing/ledger/ledger.ts";
import { GENERATION } from "../../../src/billing/ledger/pool.ts";
import { Snapshot } from "../../../src/billing/ledger/snapshot.ts";
import { MemoryFlash } from "../../../src/platform/memory-flash.ts";
import { BackupWriter, END, KEY, RECORD, RUN } from "../../../src/serve/api/backup/file.ts";
import { bareProfile, MINUTE } from "../../support/billing-site.ts";
import { books, KB, QUARTER_MS, START_MS, seeded } from "../../support/books.ts";
import { fakeBoard, PANEL } from "../../support/fake-board.ts";
import { assertTrue, CuttingFlash, copyOf, panelAt, scrubbed, timeOf } from "../../support/power-cuts.ts";
import { EMPTY, panelFor } from "../../support/replacement.ts";

const TENANCIES = `{"format":1${" ".repeat(3000)}}`;

/** So many freezes of three meters, of which one is missed now and then, and replaced once. */
function history(count, bytes = 128 * KB) {
  const own = books({ flash: new MemoryFlash(bytes) });
  for (let n = 0; n < count; n++) {
    const [first, second, third] = panelAt(n);
    const isLate = n > count - 20;
    own.take(timeOf(n), [
      first,
      n % 97 === 50 ? { id: second.id } : second,
      { ...third, serial: isLate ? "new" : "old" },
    ]);
  }
  own.correct("a correction");
  own.checkpoint(timeOf(count - 1) + MINUTE, panelAt(count));
  return own.flash;
}

function plainHistory(count, bytes = 128 * KB, from = 0) {
  const own = books({ flash: new MemoryFlash(bytes) });
  for (let n = from; n < count; n++) own.take(timeOf(n), panelAt(n));
  return own.flash;
}

async function backupOf(flash, config = EMPTY) {
  const old = await panelFor().gatewayWith(config, flash);
  await old.ok("PUT", "/api/tenancies", TENANCIES);
  return {
    file: await old.backup(),
    reports: await old.reports(),
    status: (await old.ok("GET", "/api/status")).json,
  };
}

const FULL = await backupOf(history(2600), { ...EMPTY, name: "Mill Lane" });
const SMALL = await backupOf(plainHistory(150), { ...EMPTY, name: "Mill Lane" });

test("a full ledger gives the same reports in a ledger of its size, in a larger one, and back in the first size", async () => {
  assert.is(FULL.status.ledger.used, 1);
  let { file } = FULL;
  for (const bytes of [128 * KB, 1024 * KB, 128 * KB]) {
    const next = await panelFor().gatewayWith(EMPTY, new MemoryFlash(bytes));
    const { json } = await next.restore(file);
    assert.is(json.error, undefined, `into ${bytes} bytes`);
    assert.equal([json.backup.name, json.backup.leavesOut, json.backup.hasTenancies], ["Mill Lane", null, true]);
    assert.ok((await next.reports()) === FULL.reports, `reports in ${bytes} bytes`);
    assert.is((await next.ok("GET", "/api/tenancies")).text, TENANCIES);
    const { name, ledger } = (await next.ok("GET", "/api/status")).json;
    assert.equal([name, ledger.error, ledger.reach], ["Mill Lane", null, FULL.status.ledger.reach]);
    assert.ok(bytes === 128 * KB || ledger.used < 0.3, "a larger ledger is not taken up by half-empty segments");
    const opened = books({ flash: copyOf(next.ledger.bytes) });
    scrubbed(opened);
    assert.equal([opened.ledger.damage.freezes, opened.ledger.damage.copies], [0, 0]);
    assert.is.not(opened.ledger.head, opened.ledger.latest, "the checkpoint came along");
    file = await next.backup();
  }
});

test("a ledger that the last release wrote is restored, and freezes go on in it", async () => {
  const { gunzipSync } = await import("node:zlib");
  const flash = copyOf(gunzipSync(readFileSync("host-tests/support/fixtures/ledger-format-1.bin.gz")));
  const { file, reports } = await backupOf(flash);
  const next = await panelFor().gatewayWith(EMPTY, new MemoryFlash(2 * flash.size));
  await next.restore(file);
  assert.ok((await next.reports()) === reports);
  const opened = books({ flash: next.ledger });
  const { length } = opened.read();
  opened.take(opened.ledger.latest.freeze.timeMs + QUARTER_MS, panelAt(1));
  assert.is(opened.read().length, length + 1);
});

test("what is too large is refused, unless the oldest interval freezes may be left out", async () => {
  const { file } = await backupOf(plainHistory(4000, 1024 * KB));
  const next = await panelFor().gatewayWith(EMPTY, plainHistory(3));
  const before = next.ledger.bytes.slice();
  const refusal = await next.restore(file, "overwrite=true");
  assert.is(refusal.status, 413);
  assert.match(refusal.json.error, /too large for this ledger, so its \d+ oldest records would be left out/);
  assert.ok(Buffer.from(before).equals(next.ledger.bytes));

  const { leavesOut } = (await next.restore(file, "overwrite=true&thin=true")).json.backup;
  const from = (Date.parse(/from (\S+) on/.exec(leavesOut)[1]) - START_MS) / QUARTER_MS;
  const opened = books({ flash: next.ledger });
  const all = Array.from({ length: 4000 }, (_, n) => n);
  assert.ok(from > 1000 && from < 3000, String(from));
  assert.equal(
    assertTrue(opened, 3),
    all.filter((n) => n >= from || n % 96 === 0),
  );
  for (let n = 4000; n < 4200; n++) opened.take(timeOf(n), panelAt(n));
  assert.is(opened.use(timeOf(0), timeOf(4199))[panelAt(0)[0].id].energy_import.value, 1013 * 4199);
});

test("notes that filled more than a small segment give the same bills, and are folded when the next comes", async () => {
  const own = books({ flash: new MemoryFlash(2048 * KB) });
  const metersAt = (n) =>
    panelAt(n).map((meter, row) =>
      row === 0 ? { ...meter, serial: `S${n >> 2}` } : n % 5 === row ? { id: meter.id } : meter,
    );
  for (let n = 0; n < 200; n++) own.take(timeOf(n), metersAt(n));
  own.correct("stays");
  const { file, reports } = await backupOf(own.flash);
  const next = await panelFor().gatewayWith();
  assert.is((await next.restore(file)).status, 200);
  assert.ok((await next.reports()) === reports);
  const opened = books({ flash: next.ledger });
  const counts = () =>
    [OLD_NOTES, OLD_SILENCES, NOTES, CORRECTIONS].map((tier) => opened.ledger.pool.inUse(tier).length);
  assert.ok(counts()[0] > 1 && counts()[2] === 0, String(counts()));
  for (let n = 200; n < 260; n++) opened.take(timeOf(n), metersAt(n));
  assert.equal(counts(), [0, 0, 1, 0]);
  assert.ok(opened.use(timeOf(0), timeOf(20))[panelAt(0)[0].id].energy_import.flags.length > 0);
});

test("a file that is damaged anywhere, cut anywhere, too long or something else changes nothing", async () => {
  const { file } = SMALL;
  const next = await panelFor().gatewayWith(EMPTY, plainHistory(3));
  const before = next.ledger.bytes.slice();
  const random = seeded(3);
  const places = [0, 3, 4, 1019, 1020, 1024, 2048, 4096, file.length - 5, file.length - 1];
  for (let more = 0; more < 20; more++) places.push(Math.floor(random() * file.length));
  const flipped = (at) => file.map((byte, index) => (index === at ? byte ^ (1 << (at % 8)) : byte));
  const swapped = Buffer.concat(
    [0, 2, 1].map((n) => file.subarray(1024 * n, 1024 * n + 1024)).concat(file.subarray(3072)),
  );
  const files = [
    ...places.flatMap((at) => [flipped(at), file.subarray(0, at)]),
    ...[swapped, Buffer.concat([file, Buffer.from("\n")]), Buffer.concat([file, file]), Buffer.from(TENANCIES)],
  ];
  for (const bad of files) {
    const { status, json } = await next.restore(bad, "overwrite=true");
    assert.is(status, 400);
    assert.match(json.error, /damaged|cut short|no backup|empty/);
    assert.is((await next.http("PUT", "/api/restore?overwrite=true", bad)).status, bad.length ? 409 : 400);
  }
  assert.ok(Buffer.from(before).equals(next.ledger.bytes));
  assert.is(next.gateway.config.name, "metergate");
  assert.is((await next.ok("GET", "/api/tenancies")).text, '{"format":1}');
});

test("only the file that was checked is restored", async () => {
  const next = await panelFor().gatewayWith();
  const other = (await backupOf(plainHistory(150), { ...EMPTY, name: "Hill Lane" })).file;
  assert.is(other.length, SMALL.file.length);
  await next.ok("POST", "/api/restore", SMALL.file);
  assert.match((await next.http("PUT", "/api/restore", other)).json.error, "not the file that was checked");
  assert.is(next.gateway.config.name, "metergate");
  await next.ok("PUT", "/api/restore", SMALL.file);
});

test("a gateway's own freezes go only when the user has agreed, and the newer ones are counted", async () => {
  const next = await panelFor().gatewayWith(EMPTY, plainHistory(157, 128 * KB, 140));
  const { backup } = (await next.ok("POST", "/api/restore", SMALL.file)).json;
  assert.match(backup.overwrites, "with 17 freezes; 7 are newer than the backup");
  const refusal = await next.http("PUT", "/api/restore", SMALL.file);
  assert.equal([refusal.status, next.gateway.config.name], [409, "metergate"]);
  assert.match(refusal.json.error, backup.overwrites);
  await next.ok("PUT", "/api/restore?overwrite=true", SMALL.file);
  assert.ok((await next.reports()) === SMALL.reports);
  assert.match((await next.ok("GET", "/api/events")).text, "in place of 17 freezes");
});

test("pieces may be of any size, come twice, or be spoilt and sent again; other uploads wait", async () => {
  const { file } = SMALL;
  const next = await panelFor().gatewayWith();
  const send = (method, at, bytes) => next.http(method, `/api/restore?size=${file.length}&at=${at}`, bytes);
  for (let at = 0; at < file.length; at += 777)
    assert.is((await send("POST", at, file.subarray(at, at + 777))).status, 200);
  for (let at = 0; at < file.length; at += 2048) {
    const piece = file.subarray(at, at + 2048);
    if (at === 4096) {
      assert.is((await send("PUT", at, piece.with(1500, ~piece[1500]))).status, 422);
      assert.match((await send("PUT", at + 2048, piece)).json.error, "begins at byte 5120");
      assert.is((await send("PUT", 2048, file.subarray(2048, 4096))).json.received, 5120);
      assert.is((await next.http("PUT", "/api/tenancies", "{}")).status, 409);
      assert.is((await next.http("POST", "/api/restore", file)).status, 409);
    }
    assert.is((await send("PUT", at, piece)).status, 200);
  }
  assert.ok((await next.reports()) === SMALL.reports);
});

test("a restore that is broken off bills nothing and says so, also after a restart, until it is repeated or given up", async () => {
  for (const way of ["again", "given up"]) {
    const { clock, gatewayWith } = panelFor();
    let next = await gatewayWith(EMPTY, plainHistory(30));
    await next.ok("POST", "/api/restore", SMALL.file);
    await next.ok("PUT", `/api/restore?overwrite=true&size=${SMALL.file.length}`, SMALL.file.subarray(0, -1500));
    await clock.advance(MINUTE);
    for (const restarts of [true, false]) {
      assert.match((await next.ok("GET", "/api/status")).json.ledger.error, "restore the backup again");
      assert.is((await next.http("GET", "/api/consumption")).status, 404);
      assert.is((await next.http("GET", "/api/backup")).status, 409);
      if (restarts) next = await gatewayWith(EMPTY, copyOf(next.ledger.bytes));
    }
    if (way === "again") await next.restore(SMALL.file);
    else await next.ok("DELETE", "/api/restore");
    const { error, freezes } = (await next.ok("GET", "/api/status")).json.ledger;
    assert.equal([error, freezes], [null, way === "again" ? 150 : 0]);
    assert.is((await next.http("DELETE", "/api/restore")).status, 409);
  }
});

test("wherever the power fails, the ledger is the old one, the new one, or marked; and can be restored again", async () => {
  const old = plainHistory(420, 128 * KB, 400).bytes;
  const outcomes = new Set();
  async function cutAfter(bytes) {
    const flash = Object.assign(copyOf(old, CuttingFlash), { left: bytes });
    await (await panelFor().gatewayWith(EMPTY, flash)).restore(SMALL.file, "overwrite=true");
    const opened = books({ flash: copyOf(flash.bytes) });
    const kept = assertTrue(opened, 3);
    const outcome = `${kept[0]}+${kept.length} ${opened.ledger.error ? "marked" : "sound"}`;
    if (!outcomes.has(outcome)) {
      const again = await panelFor().gatewayWith(EMPTY, opened.flash);
      await again.restore(SMALL.file, "overwrite=true");
      assert.ok((await again.reports()) === SMALL.reports, outcome);
    }
    outcomes.add(outcome);
    return flash.worked;
  }
  const all = await cutAfter(Infinity);
  // Byte by byte while the mark is set and taken away.
  const marking = Array.from({ length: 50 }, (_, at) => 4130 + at);
  const between = Array.from({ length: 30 }, (_, step) => Math.floor((step * all) / 30) + step);
  for (const bytes of [0, 10, 30, ...marking, ...between, all - 2, all - 1]) await cutAfter(bytes);
  assert.equal([...outcomes].sort(), ["0+150 sound", "400+20 sound", "undefined+0 marked"]);
});

test("a snapshot leaves out what is stored after it, and fails rather than copy a segment that is reused", () => {
  const own = books({ flash: plainHistory(2600) });
  const copying = () => {
    const sequences = [];
    const sink = { run() {}, key() {}, bytes() {}, record: (sequence) => sequences.push(sequence) };
    return { sequences, steps: new Snapshot(own.ledger).copyTo(sink) };
  };
  let n = 2600;
  const takeUntilReuse = () => {
    for (const oldest = own.ledger.reachMs(0); own.ledger.reachMs(0) === oldest; n++)
      own.take(timeOf(n), panelAt(n));
  };
  const early = copying();
  takeUntilReuse();
  Array.from(early.steps);
  const intervals = early.sequences.filter((sequence) => sequence % 96 !== 1);
  assert.equal([intervals[0], intervals.at(-1)], [(own.ledger.reachMs(0) - START_MS) / QUARTER_MS + 1, 2600]);

  const late = copying();
  while (!late.sequences.includes(intervals[3])) late.steps.next();
  takeUntilReuse();
  assert.throws(() => Array.from(late.steps), /made room for new freezes/);
});

test("damaged freezes are left out and counted, and the numbers of lost ones are not given again", async () => {
  const flash = plainHistory(20);
  const { pool, latest } = new Ledger(flash);
  flash.bytes[latest.freeze.offsets()[1]] ^= 1;
  flash.bytes[pool.offsetOf(latest.freeze.place.segment, 5)] ^= 1;
  const next = await panelFor().gatewayWith();
  const { backup } = (await next.restore((await backupOf(flash)).file)).json;
  assert.is(backup.freezes, 18);
  assert.match(backup.remarks[0], "2 records were damaged");
  assert.is(new Ledger(next.ledger).nextSequence, 21);
});

test("a file of a later version is refused", async () => {
  const next = await panelFor().gatewayWith();
  for (const items of [[[RUN, 0, 0, 9]], [[RUN, 0, 99, 2]], [[77, 0]], [[RECORD, 0]], [[KEY, 5000]]]) {
    const writer = new BackupWriter();
    writer.item(1, 2);
    writer.bytes(Buffer.from("{}"));
    for (const [kind, length, ...rest] of [...items, [RECORD, 0], [END, 0]]) {
      writer.item(kind, length, ...rest);
      writer.bytes(new Uint8Array(length));
    }
    writer.seal();
    assert.match(
      (await next.restore(Buffer.concat(writer.blocks))).json.error,
      /later version|lacks its key|larger than/,
    );
  }
});

const SITE = {
  buses: { r: { protocol: "modbus", port: "a", baud: 115200, timeout: 50 }, p: { protocol: "pulse" } },
  profiles: { bare: bareProfile() },
  meters: [
    { id: "known", model: "iem3x55", bus: "r", address: 1, unit: 1, every: 20 },
    { id: "bare", model: "bare", bus: "r", address: 2, unit: 2, every: 20 },
    { id: "s0", model: "pulse", bus: "p", input: "di1", pulses: 1000, start: 5, unit: 3 },
  ],
  freeze: { every: "15m" },
};

test("the time between the backup and the replacement's first freeze is billed truly, on a port of another name", async () => {
  const { clock, panel, gatewayWith } = panelFor(SITE, "2026-03-31T22:50:07Z");
  const old = await gatewayWith(SITE);
  await clock.advance(45 * MINUTE);
  const file = await old.backup();
  await clock.advance(15 * MINUTE);
  old.gateway.stop();
  await clock.advance(3 * 60 * MINUTE);

  const next = await gatewayWith();
  assert.is((await next.restore(file, `ports=${encodeURIComponent('{"r":"new-a"}')}`)).status, 200);
  assert.is(next.gateway.config.buses[0].port, "new-a");
  await clock.advance(30 * MINUTE);
  const usesOf = async (query) => {
    const { from, to, meters } = (await next.ok("GET", `/api/consumption?${query}`)).json;
    return meters.map(({ id, counters }) => {
      const { load } = panel.meter(id);
      const use = {
        id,
        to,
        ...counters.energy_import,
        truth: load.meteredWh(Date.parse(to)) - load.meteredWh(Date.parse(from)),
      };
      assert.ok(use.low <= use.truth && use.truth <= (use.high ?? Infinity), JSON.stringify(use));
      return use;
    });
  };
  const [known, bare, pulses] = await usesOf("");
  for (const use of [known, bare]) {
    assert.ok(
      use.truth > 1000 && Math.abs(use.value - use.truth) < 5 && use.flags.length === 0,
      JSON.stringify(use),
    );
  }
  assert.equal([pulses.flags, pulses.high], [["pulses-lost"], null]);
  const [, , before] = await usesOf("to=2026-03-31T23:30:00Z");
  assert.ok(pulses.value > before.value && before.value > 0, "the count goes on from the backup's");
  const [march] = await usesOf("to=2026-04-01T00:00:00Z");
  assert.is(march.to, "2026-04-01T00:00:00.000Z", "the month's end in the gap is closed");
});

test("a closed month keeps its meters' names through a backup and a restore", async () => {
  const named = (name) => ({ ...SITE, meters: [{ ...SITE.meters[0], name }] });
  const { clock, gatewayWith } = panelFor(SITE, "2026-03-31T23:20:07Z");
  const march = await gatewayWith(named("Müller"));
  await clock.advance(45 * MINUTE);
  march.gateway.stop();
  const april = await gatewayWith(named("Öztürk"), march.ledger, march.areas);
  await clock.advance(15 * MINUTE);
  const file = await april.backup();
  april.gateway.stop();

  const next = await gatewayWith();
  assert.is((await next.restore(file)).status, 200);
  await clock.advance(15 * MINUTE);
  const namesIn = async (period) => {
    const [{ name, formerName }] = (await next.ok("GET", `/api/consumption?period=${period}`)).json.meters;
    return [name, formerName];
  };
  assert.equal(await namesIn("last-month"), ["Müller", undefined]);
  assert.equal(await namesIn("this-month"), ["Öztürk", "Müller"]);
});

test("a download that is cut because a segment was reused is logged as that, and as no bug", async () => {
  const own = await panelFor().gatewayWith(EMPTY, plainHistory(150));
  const { pool } = own.gateway.freezer.history.ledger;
  const { placeAt, get } = pool;
  // The segment gets another generation while its 50th freeze is being read.
  pool.placeAt = (segment, slot) => {
    if (slot === 50)
      pool.get = (at, field) => get.call(pool, at, field) + Number(at === segment && field === GENERATION);
    return placeAt.call(pool, segment, slot);
  };
  await own.http("GET", "/api/backup").catch(() => {});
  assert.equal(own.logged, [
    "a download was cut: a part of the ledger made room for new freezes while it was being copied",
  ]);
});

test("restored onto the gateway that it came from, a backup takes no pulses back", async () => {
  const { clock, gatewayWith } = panelFor(SITE);
  const own = await gatewayWith(SITE);
  const count = async () => (await own.ok("POST", "/api/meters/s0/read")).json.values.energy_import;
  await clock.advance(20 * MINUTE);
  const [file, early] = [await own.backup(), await count()];
  await clock.advance(20 * MINUTE);
  const late = await count();
  assert.is((await own.restore(file, "overwrite=true")).status, 200);
  await clock.advance(MINUTE);
  assert.ok(early < late && late <= (await count()));
  assert.equal(own.logged, []);
});

test("a board takes a backup from Node on its own ports, keeps its way in, and gets no secret", async () => {
  const buses = {
    cellar: { protocol: "modbus", port: "/dev/ttyUSB0", rts: "on" },
    m: { protocol: "mbus", port: "/dev/ttyS1" },
  };
  const meters = PANEL.meters.map((meter) => ({ ...meter, bus: meter.bus === "mbus" ? "m" : "cellar" }));
  const secrets = {
    readToken: "hush-read",
    mqtt: { url: "mqtt://127.0.0.1", username: "u", password: "hush-mqtt" },
  };
  const network = { hostname: "old", ssid: "wifi", password: "hush-wifi" };
  const config = { ...PANEL, buses, meters, ...secrets, network, http: { lockReading: true } };
  const old = await panelFor(config).gatewayWith(config, plainHistory(20));
  const file = await old.backup();
  assert.not.match(file.toString("latin1"), /hush|sha256/);

  const board = await fakeBoard("wt32-eth01");
  await board.setUp();
  await board.admin("POST", "/api/restore", file);
  const { backup } = (await board.admin("PUT", "/api/restore", file)).json;
  assert.match(backup.remarks.join(), "MQTT broker");
  await board.reset(1);
  await board.clock.advance(60_000);
  const stored = (await board.admin("GET", "/api/config")).json;
  assert.equal(
    [stored.buses.cellar.port, stored.buses.m.port, stored.network.hostname],
    ["rs485", "mbus", "metergate"],
  );
  assert.equal(stored.http, { host: "0.0.0.0", port: 80, lockReading: true });
  assert.equal(
    (await board.admin("GET", "/api/meters")).json.meters.map(({ quality }) => quality),
    ["good", "good"],
  );

  const back = (await board.admin("GET", "/api/backup")).bytes;
  const node = await panelFor().gatewayWith();
  assert.match(
    (await node.restore(back)).json.error,
    'bus "cellar" was on the port rs485; say which port it has here',
  );
  assert.is((await node.restore(back, "keepConfig=true")).json.backup.freezes, 20);
  assert.is(node.gateway.config.meters.length, 0);
});

test("a configuration that a board cannot run is refused before anything has changed", async () => {
  const board = await (await fakeBoard("wt32-eth01")).commission();
  const many = Array.from({ length: 65 }, (_, at) => ({
    ...SITE.meters[0],
    id: `m${at}`,
    address: at + 1,
    unit: at + 1,
  }));
  const before = Buffer.from(board.partitions.get("ledger").bytes);
  for (const [meters, message] of [
    [SITE.meters, 'no input "di1"'],
    [many, "too large for this gateway: it has 65 meters"],
  ]) {
    const config = { ...SITE, meters };
    const file = await (await panelFor(config).gatewayWith(config, plainHistory(5))).backup();
    const checked = await board.admin("POST", "/api/restore", file);
    assert.match(
      (checked.json.error ? checked : await board.admin("PUT", "/api/restore", file)).json.error,
      message,
    );
  }
  assert.ok(before.equals(board.partitions.get("ledger").bytes));
  assert.equal(await board.qualities(), ["good", "good"]);
});

test.run();
