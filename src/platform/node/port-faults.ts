import { readdir, readFile, readlink, realpath } from "node:fs/promises";
import { messageOf } from "../../util/errors.ts";

// Why a serial port cannot be opened, in words that say what to do. serialport gives only the system's text.

const BUSY = /cannot lock port|resource busy|temporarily unavailable|access denied/i;
const MISSING = /no such file|no such device|file not found/i;
/** A port is tried every second, and the search reads every process's list of files. */
const SEARCH_EVERY_MS = 60_000;

const holders = new Map<string, { readonly atMs: number; readonly holder: Promise<string | undefined> }>();

async function hasOpen(pid: string, device: string): Promise<boolean> {
  for (const descriptor of await readdir(`/proc/${pid}/fd`)) {
    if ((await readlink(`/proc/${pid}/fd/${descriptor}`).catch(() => "")) === device) return true;
  }
  return false;
}

/** Only on Linux, and only among the processes that this user may look at. */
async function findHolder(path: string): Promise<string | undefined> {
  const device = await realpath(path);
  for (const pid of (await readdir("/proc")).filter((name) => /^\d+$/.test(name)).reverse()) {
    if (!(await hasOpen(pid, device).catch(() => false))) continue;
    if (Number(pid) === process.pid) return "another bus of this gateway, under another name";
    return `${(await readFile(`/proc/${pid}/comm`, "utf8")).trim()} (process ${pid})`;
  }
  return undefined;
}

function holderOf(path: string): Promise<string | undefined> {
  let known = holders.get(path);
  if (!known || performance.now() - known.atMs > SEARCH_EVERY_MS) {
    known = { atMs: performance.now(), holder: findHolder(path).catch(() => undefined) };
    holders.set(path, known);
  }
  return known.holder;
}

async function adviceOn(path: string, message: string): Promise<string | undefined> {
  if (BUSY.test(message)) {
    const holder = (await holderOf(path)) ?? "another program, such as a running metergate or ModemManager";
    return `the port is in use by ${holder}; a port can have only one user`;
  }
  if (/permission denied/i.test(message)) {
    return "this user may not open the port; add it to the port's group, which is usually dialout";
  }
  return MISSING.test(message)
    ? "there is no such port; check its name, and that the adapter is plugged in"
    : undefined;
}

/** The error of opening a serial device, with its cause in front where that is a usual one. */
export async function explainedPortFault(path: string, error: unknown): Promise<unknown> {
  const advice = await adviceOn(path, messageOf(error));
  return advice ? new Error(`${advice} (${messageOf(error).replace(/^Error:? /, "")})`) : error;
}
