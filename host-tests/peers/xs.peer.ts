import { spawnSync } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { tmpdir, type } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { rollup } from "rollup";
import esbuild from "rollup-plugin-esbuild";
import { test } from "uvu";
import * as assert from "uvu/assert";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

test("the core polls, freezes and serves on XS", async () => {
  const bundle = await rollup({ input: here("xs-scenario.ts"), plugins: [esbuild({ target: "es2022" })] });
  const file = join(mkdtempSync(join(tmpdir(), "metergate-")), "scenario.js");
  await bundle.write({ file, format: "iife" });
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
