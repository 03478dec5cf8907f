import { existsSync, mkdtempSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ConfigFile } from "../../../src/cli/config-file.ts";

const folder = mkdtempSync(join(tmpdir(), "metergate-"));
const textOf = (name) => JSON.stringify({ name, buses: {}, meters: [] });

async function opened(fileName) {
  const path = join(folder, fileName);
  writeFileSync(path, textOf("first"));
  const { store } = await ConfigFile.open(path);
  const save = (name) => {
    store.stage([Buffer.from(textOf(name))]);
    store.commit();
  };
  return { path, save, read: (ending = "") => readFileSync(path + ending, "utf8") };
}

test("a file that is edited by hand is not saved over, before the first save or after it", async () => {
  for (const earlier of [[], ["page"]]) {
    const { path, save, read } = await opened(`${earlier.length}.json`);
    earlier.forEach(save);
    writeFileSync(path, textOf("hand"));
    assert.throws(() => save("late"), /has been edited since the gateway read it; restart the gateway/);
    assert.is(read(), textOf("hand"));
    assert.is(existsSync(`${path}.bak`) && read(".bak"), earlier.length > 0 && textOf("first"));
    assert.not.ok(existsSync(`${path}.new`));
    assert.is((await ConfigFile.open(path)).config.name, "hand");
  }
});

test("a file that was only touched, or whose edit was undone, is saved as often as need be", async () => {
  const { path, save, read } = await opened("touched.json");
  utimesSync(path, 1, 1);
  save("second");
  writeFileSync(path, textOf("second"));
  save("third");
  assert.equal([read(), read(".bak")], [textOf("third"), textOf("first")]);
});

test.after(() => rmSync(folder, { recursive: true }));
test("a file in a foreign code page still opens, with a warning", async () => {
  const path = join(folder, "panel.json");
  writeFileSync(path, Buffer.from('{ "name": "\xc4\xee\xec", "buses": {}, "meters": [] }', "latin1"));
  const [warnings, { error }] = [[], console];
  console.error = (text) => warnings.push(text);
  try {
    assert.is((await ConfigFile.open(path)).config.name, "Äîì");
  } finally {
    console.error = error;
  }
  assert.match(warnings[0], /panel.json: line 1: .* save it as UTF-8/);
});

test.run();
