import { execFile } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { books, KB } from "../support/books.ts";
import { panelAt, timeOf } from "../support/power-cuts.ts";
import { exitSoon, freePort, scratch, until } from "../support/processes.ts";
import { bench, TOKEN, WIRED, withBench } from "./browser-bench.ts";
import { button, dialog, field, file, fill, goTo, launchChromium, look, shows, showTab } from "./browser-tools.ts";

function withFreezes(from, to) {
  const { take, flash } = books({ flash: new MemoryFlash(512 * KB) });
  for (let n = from; n < to; n++) take(timeOf(n), panelAt(n, 5));
  const areas = memoryAreas();
  return { flash: (area) => (area === "ledger" ? flash : areas(area)) };
}

const freezesAt = async (url) => (await fetch(`${url}/api/freezes.csv`)).text();
const metergate = (...args) =>
  new Promise<{ status: unknown; text: string }>((resolve) => {
    const env = { METERGATE_TOKEN: TOKEN };
    execFile(process.execPath, ["dist/metergate.js", ...args], { env }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, text: stdout + stderr }),
    );
  });

const old = await bench(WIRED, { platform: withFreezes(0, 2000) });
const browser = await launchChromium();
const onPage = withBench(test, browser);

test("the commands save a backup, and restore it only when told to give newer freezes up", async () => {
  const path = join(scratch, "site.backup");
  assert.equal(await metergate("backup", "--url", old.url, path), {
    status: 0,
    text: `${path}: "Panel A", with 3 meters and 2000 freezes.\n`,
  });
  const saved = readFileSync(path);
  const failure = await metergate("backup", "--url", `127.0.0.1:${await freePort()}`, path);
  assert.ok(failure.status === 1 && saved.equals(readFileSync(path)) && !existsSync(`${path}.part`), failure.text);

  const next = await bench(WIRED, { config: { name: "New", meters: [] }, platform: withFreezes(1998, 2003) });
  const restore = (...more) => metergate("restore", "--url", next.url, ...more);
  writeFileSync(`${path}.cut`, saved.subarray(0, -1000));
  for (const [args, status, text] of [
    [[`${path}.cut`, "--overwrite"], 1, /cut short.*nothing was changed/],
    [[path, "--check", "--overwrite"], 0, /A whole backup of "Panel A"/],
    [[path], 1, /3 are newer than the backup.*--overwrite/],
    [[path, "--overwrite", "--port", "attic=x"], 1, /has no bus "attic"/],
  ] as const) {
    const outcome = await restore(...args);
    assert.ok(outcome.status === status && text.test(outcome.text), outcome.text);
    assert.is(next.gateway.config.name, "New");
  }
  assert.match((await restore(path, "--overwrite")).text, "Restored.");
  assert.ok((await freezesAt(next.url)) === (await freezesAt(old.url)));
  next.gateway.stop();
});

onPage(
  "the page restores a backup with progress, through a lost piece, and downloads one",
  { config: { name: "New", meters: [] }, platform: withFreezes(1998, 2003) },
  async ({ page, url }) => {
    const backup = Buffer.from(await (await fetch(`${old.url}/api/backup`)).arrayBuffer());
    await goTo(page, "Settings");
    await showTab(page, "Backup");
    const choose = async (content) => {
      await field(page, "Backup file").setInputFiles(file("site.backup", content));
      await button(page, "Restore").click();
    };
    await choose(backup.subarray(0, -1));
    await shows(page, /cut short/);
    await choose(backup);
    await shows(dialog(page), "3 are newer than the backup");
    await button(dialog(page), "Restore").click();
    await shows(dialog(page), "Agree that this gateway's freezes are lost");
    await look(page, "restore-questions");
    let lost = 0;
    await page.route(/api\/restore.*at=65536/, (route) => (lost++ === 0 ? route.abort() : route.continue()));
    await fill(dialog(page), { "Delete this gateway's freezes": true });
    await button(dialog(page), "Restore").click();
    await page.getByRole("progressbar", { name: /Restoring/ }).waitFor();
    await look(page, "restore-progress");
    await shows(page, "The backup of Panel A is restored, with 3 meters.");
    assert.is(lost, 2);
    assert.ok((await freezesAt(url)) === (await freezesAt(old.url)));

    const [download] = await Promise.all([
      page.waitForEvent("download"),
      button(page, "Download a backup").click(),
    ]);
    assert.match(
      (await metergate("restore", "--check", "--url", old.url, await download.path())).text,
      "2000 freezes",
    );
  },
);

onPage("of two people who edit the configuration, the second is told", {}, async ({ page, url, gateway }) => {
  await goTo(page, "Settings");
  const form = page.locator("form").first();
  await fill(form, { Name: "Mine" });
  const theirs = { ...(await (await fetch(`${url}/api/config`)).json()), name: "Theirs" };
  const headers = { Authorization: `Bearer ${TOKEN}` };
  await fetch(`${url}/api/config`, { method: "PUT", headers, body: JSON.stringify(theirs) });
  await button(form, "Save").click();
  await shows(page, "Someone else has changed the configuration");
  assert.is(gateway.config.name, "Theirs");
  for (const name of ["Mine", "Mine again"]) {
    await fill(form, { Name: name });
    await button(form, "Save").click();
    await until(name, () => gateway.config.name === name);
    await shows(page, "Saved and applied");
    await button(form, "Save").waitFor();
  }
});

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
