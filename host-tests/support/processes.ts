import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const scratch = mkdtempSync(join(tmpdir(), "metergate-"));
export const children = [];
process.on("exit", () => {
  for (const child of children) child.kill();
});

export async function until(what, check, seconds = 30) {
  for (let attempt = 0; attempt < 10 * seconds; attempt++) {
    const result = await check();
    if (result) return result;
    await sleep(100);
  }
  throw new Error(`gave up waiting for ${what}`);
}

export function start(command, ...args) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "inherit"] });
  children.push(child);
  let output = "";
  child.stdout.on("data", (data) => {
    output += data;
  });
  return { child, printed: (pattern, seconds = undefined) => until(pattern, () => pattern.exec(output), seconds) };
}

export const startMetergate = (...args) => start(process.execPath, "dist/metergate.js", ...args);

export async function ptyPair(name) {
  const ends = ["a", "b"].map((end) => join(scratch, name + end));
  start("socat", ...ends.map((end) => `pty,raw,echo=0,link=${end}`));
  await until("socat", () => ends.every(existsSync));
  return ends;
}

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** For `test.after`: open ports and children would keep the process alive. */
export function exitSoon() {
  setTimeout(() => process.exit(), 500);
}
