import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { nodePlatform } from "../../../src/platform/node/platform.ts";
import { explainedPortFault } from "../../../src/platform/node/port-faults.ts";
import { LINE_8E1 } from "../../support/scripted-line.ts";

const folder = mkdtempSync(join(tmpdir(), "ports-"));
const LOCKED = "Error Resource temporarily unavailable Cannot lock port";
const explained = async (name, text) => (await explainedPortFault(join(folder, name), new Error(text))).message;
const onLinux = existsSync("/proc/self/fd") ? test : test.skip;

test.after(() => rmSync(folder, { recursive: true }));

test("a port that is not there is said to be missing", async () => {
  const failure = await nodePlatform.openSerial(join(folder, "ttyUSB9"), LINE_8E1, {}).catch((error) => error);
  assert.match(failure.message, /^there is no such port; .*plugged in/);
});

onLinux("a busy port's message names the process that has it open", async () => {
  const port = openSync(join(folder, "held"), "w");
  const holder = spawn("sleep", ["30"], { stdio: [port, "ignore", "ignore"] });
  closeSync(port);
  await once(holder, "spawn");
  const message = await explained("held", LOCKED).finally(() => holder.kill());
  assert.match(message, `the port is in use by sleep (process ${holder.pid})`);
});

test("a holder that cannot be seen, a lack of rights and an unknown cause are each told apart", async () => {
  assert.match(await explained("a", "Error: Device or resource busy, cannot open a"), "in use by another program");
  assert.match(await explained("b", "Error: Permission denied, cannot open b"), "dialout");
  assert.is(await explained("c", "Input/output error"), "Input/output error");
});

test.run();
