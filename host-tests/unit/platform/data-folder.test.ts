import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, rmSync, statSync, symlinkSync, truncateSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { enlargeLedgerFile, ledgerBytesOf } from "../../../src/cli/ledger-size.ts";
import { openDataFolder } from "../../../src/platform/node/data-folder.ts";
import { AREA_BYTES } from "../../../src/storage/areas.ts";
import { books } from "../../support/books.ts";
import { assertTrue, panelAt, scrubbed, timeOf } from "../../support/power-cuts.ts";

const scratch = mkdtempSync(join(tmpdir(), "metergate-data-"));
const open = (path) => openDataFolder(path, AREA_BYTES);
const refusal = (path) =>
  open(path).then(
    (folder) => folder.close(),
    ({ message }) => message,
  );
test.after(() => rmSync(scratch, { recursive: true }));

test("kill -9 loses no stored freeze, and leaves no lock that holds", async () => {
  const path = join(scratch, "killed");
  const acknowledged = [];
  for (let round = 0; round < 3; round++) {
    const child = spawn(process.execPath, ["--import", "tsx", "host-tests/support/ledger-writer.ts", path], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    let output = "";
    child.stdout.on("data", (data) => {
      output += data;
    });
    await once(child.stdout, "data");
    const refused = await refusal(path);
    child.kill("SIGKILL");
    await once(child, "close");
    assert.match(refused, "in use by another metergate");
    acknowledged.push(...output.trim().split("\n").map(Number));
  }
  const folder = await open(path);
  const ledger = books({ flash: folder.flash("ledger") });
  const found = new Set(assertTrue(ledger, 3));
  assert.ok(acknowledged.length >= 3 && acknowledged.every((n) => found.has(n)));
  assert.equal(scrubbed(ledger), { freezes: 0, copies: 0 });
  folder.close();
  assert.equal(readdirSync(path), ["ledger.bin"]);
});

test("of several that start together, at most one gets the folder, however long its path", async () => {
  const path = join(scratch, process.platform === "linux" ? "long-".repeat(30) : "short");
  const opened = await Promise.allSettled([open(path), open(path), open(path)]);
  assert.ok(opened.filter(({ value }) => value).length <= 1);
  for (const { value } of opened) value?.close();
  const folder = await open(path);
  assert.match(await refusal(path), "in use");
  folder.close();
  assert.is(await refusal(path), undefined);
});

test("a file behaves as NOR flash, and one that was cut short is refused and left", async () => {
  const path = join(scratch, "nor");
  const folder = await open(path);
  const flash = folder.flash("events");
  flash.write(4095, Uint8Array.of(0x0f, 0x0f));
  flash.write(4095, Uint8Array.of(0x3c, 0x3c));
  flash.eraseSector(0);
  assert.equal([...flash.read(4095, 3)], [0xff, 0x0c, 0xff]);
  assert.throws(() => flash.read(flash.size - 1, 2), /outside/);
  folder.close();

  truncateSync(join(path, "events.bin"), 5000);
  const again = await open(path);
  assert.throws(() => again.flash("events"), /cut short/);
  again.close();
  assert.is(statSync(join(path, "events.bin")).size, 5000);
  assert.match(await refusal(join(path, "events.bin")), "cannot be used");
});

test("a full disk is an alarm that names the file, and ends when there is room", async () => {
  if (!existsSync("/dev/full")) return console.log("skipped: this system has no /dev/full");
  const path = join(scratch, "full");
  const folder = await openDataFolder(path, AREA_BYTES, 128 * 1024);
  const fill = () => symlinkSync("/dev/full", join(path, "ledger.bin.new"));
  fill();
  const ledger = books({ flash: folder.flash("ledger") });
  fill();
  assert.throws(() => ledger.take(timeOf(0), panelAt(0)), /full\/ledger.bin cannot be written: the disk is full$/);
  ledger.take(timeOf(1), panelAt(1));
  assert.equal(assertTrue(ledger, 3), [1]);
  folder.close();
});

test("a ledger's size can be set, and made larger but not smaller", async () => {
  const path = join(scratch, "sized");
  const file = join(path, "ledger.bin");
  const small = await openDataFolder(path, AREA_BYTES, ledgerBytesOf("1"));
  books({ flash: small.flash("ledger") }).take(timeOf(0), panelAt(0));
  small.close();
  enlargeLedgerFile(file, ledgerBytesOf("2 MB"));
  assert.throws(() => enlargeLedgerFile(file, ledgerBytesOf("1")), /has 2 MB/);
  for (const text of ["0", "513", "1.5", "2G"]) assert.throws(() => ledgerBytesOf(text), /1 to 512/);
  const large = await open(path);
  assert.equal([statSync(file).size, assertTrue(books({ flash: large.flash("ledger") }), 3)], [2 ** 21, [0]]);
  large.close();
});

test.run();
