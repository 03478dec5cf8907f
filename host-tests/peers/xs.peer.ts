import { spawnSync } from "node:child_process";
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir, type } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

test("the core polls, freezes and serves on XS", async () => {
  const file = join(mkdtempSync(join(tmpdir(), "metergate-")), "scenario.js");
  const options = { bundle: true, format: "esm", target: "es2022", write: false };
  const [{ text }] = (await build({ ...options, entryPoints: [here("xs-scenario.ts")] })).outputFiles;
  // Each top-level name would take one of xsnap's 4,096 stack slots. A board has them in flash.
  writeFileSync(file, `"use strict";\n${text.replace(/^var (\S+) =/gm, "globalThis.$1 =")}`);
  const run = spawnSync(process.execPath, [here("xs-host.js"), file, type()], {
    encoding: "utf8",
    timeout: 120_000,
  });
  assert.is(run.status, 0, `XS did not run; has "npm ci" been run in host-tests/peers?\n${run.stderr}`);

  const { log, truth, meters, freeze, modbus } = JSON.parse(run.stdout);
  const listOf = (reply) => JSON.parse(reply.split("\r\n\r\n")[1]).meters;
  assert.equal(log, []);
  assert.equal(
    listOf(meters).map(({ quality }) => quality),
    Array(7).fill("good"),
  );
  for (const { id, method } of listOf(freeze)) assert.is(method, id === "ie38md" ? "frozen" : "interpolated");
  const frozen = listOf(freeze).find(({ id }) => id === "ie38md").values.energy_import;
  assert.ok(Math.abs(frozen - truth) < 2);
  assert.is(Buffer.from(modbus).readBigInt64BE(9), BigInt(frozen));
});

test.run();
