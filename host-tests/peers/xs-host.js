// Evaluates a script on XS, and prints what it reports. It has a process of its own, as xsnap changes the globals.
import "@endo/init/debug.js";
import { spawn } from "node:child_process";
import fs from "node:fs";
import { xsnap } from "@agoric/xsnap";

const [file, os] = process.argv.slice(2);
const worker = await xsnap({
  os,
  spawn,
  fs: { ...fs, ...fs.promises },
  meteringLimit: 0,
  stderr: "inherit",
  async handleCommand(report) {
    fs.writeSync(1, report);
    return new Uint8Array();
  },
});
await worker.evaluate(fs.readFileSync(file, "utf8"));
await worker.close();
