import { sleep } from "../../platform/clock.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { type LonNode, readState } from "../../protocols/lon/services.ts";
import { fetchNamed, LONG_COUNT } from "./lon-variables.ts";

// A Neuron chip answers a fetch by itself, with the last value, even while the meter's program stands still.

const MAX_STANDSTILL_MS = 30_000;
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

/** Gives the operating timer, and throws if it does not run. A node that is not commissioned must prove that it does. */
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
    if (known.tick?.value !== seconds)
      known.tick = { value: seconds, atMs: nowMs, hasMoved: known.tick !== undefined };
    if (nowMs - known.tick.atMs > MAX_STANDSTILL_MS) break;
    if (isCommissioned || known.tick.hasMoved) return seconds;
    if (nowMs > endMs) break;
    await sleep(clock, TICK_CHECK_MS);
  }
  const advice = isCommissioned ? "switch the meter off and on" : "commission it with the network's tool";
  throw new BusFault("refused", `the meter's operating timer does not run, so its values may be old; ${advice}`);
}
