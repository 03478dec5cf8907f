import { sleep } from "../../platform/clock.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { type LonNode, readState } from "../../protocols/lon/services.ts";
import { fetchNamed, LONG_COUNT } from "./lon-variables.ts";

// A Neuron chip answers a fetch by itself, with the last value, even while the meter's program stands still.

const MAX_STANDSTILL_MS = 30_000;
const MAX_DRIFT = 0.001;
const FIRST_TICK_MS = 3000;
const TICK_CHECK_MS = 500;

/** Throws if the node is offline. Gives whether it has been commissioned. */
export async function checkState(node: LonNode): Promise<boolean> {
  const state = await readState(node);
  if (state === "online" || state === "unconfigured") return state === "online";
  node.master.memory.node(node.slave).variables = undefined;
  throw new BusFault(
    "refused",
    `the node is ${state}, so its values stand still; set it online with the network's tool`,
  );
}

/** A timer that has fallen behind may have stopped since the last poll, or the meter has restarted. */
function hasKeptPace({ value, atMs }: { value: number; atMs: number }, seconds: number, nowMs: number): boolean {
  const passedMs = nowMs - atMs;
  return Math.abs(passedMs - 1000 * (seconds - value)) <= MAX_STANDSTILL_MS + MAX_DRIFT * passedMs;
}

/** Gives the operating timer, and throws if it does not run. In doubt, it must be seen to move. */
export async function checkTimer(node: LonNode, isCommissioned: boolean): Promise<number | undefined> {
  const { clock } = node.master.line;
  const known = node.master.memory.node(node.slave);
  const endMs = clock.monotonicMs() + FIRST_TICK_MS;
  for (;;) {
    const seconds = await fetchNamed(node, "nvoOpTimer", LONG_COUNT);
    const nowMs = clock.monotonicMs();
    if (seconds === undefined || Number.isNaN(seconds)) {
      if (isCommissioned) return undefined;
      break;
    }
    if (known.tick?.value !== seconds) {
      const isTrusted = known.tick ? hasKeptPace(known.tick, seconds, nowMs) : isCommissioned;
      known.tick = { value: seconds, atMs: nowMs, isTrusted };
    }
    if (nowMs - known.tick.atMs > MAX_STANDSTILL_MS) break;
    if (known.tick.isTrusted) return seconds;
    if (nowMs > endMs) break;
    await sleep(clock, TICK_CHECK_MS);
  }
  const advice = isCommissioned ? "switch the meter off and on" : "commission it with the network's tool";
  throw new BusFault("refused", `the meter's operating timer does not run, so its values may be old; ${advice}`);
}
