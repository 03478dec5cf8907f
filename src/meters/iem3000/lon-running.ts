import { sleep } from "../../platform/clock.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { type LonNode, readState } from "../../protocols/lon/services.ts";
import { fetchNamed, LONG_COUNT } from "./lon-variables.ts";

// A Neuron chip answers a fetch by itself, with the last value, even while the meter's program stands still.

/** The timer counts whole seconds. Anything more would pass old counters for those of a freeze's instant. */
const MAX_LAG_MS = 2000;
/** A timer that has stood so long is not waited for, which would hold up the other meters. */
const GIVEN_UP_MS = 10_000;
const MAX_DRIFT = 0.001;
const TICK_WAIT_MS = 3000;
const TICK_CHECK_MS = 250;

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

/** A timer that is out of step may have stopped since the last poll, or the meter has restarted, or it is another. */
function hasKeptPace({ value, atMs }: { value: number; atMs: number }, seconds: number, nowMs: number): boolean {
  const passedMs = nowMs - atMs;
  return Math.abs(passedMs - 1000 * (seconds - value)) <= MAX_LAG_MS + MAX_DRIFT * passedMs;
}

/** Gives the operating timer, and throws if it does not run. Unless it has kept pace, it must be seen to move. */
export async function checkTimer(
  node: LonNode,
  isCommissioned: boolean,
): Promise<{ seconds: number; wasInDoubt: boolean }> {
  const { clock } = node.master.line;
  const known = node.master.memory.node(node.slave);
  const endMs = clock.monotonicMs() + TICK_WAIT_MS;
  for (let wasInDoubt = false; ; wasInDoubt = true) {
    const seconds = (await fetchNamed(node, "nvoOpTimer", LONG_COUNT)) ?? Number.NaN;
    const nowMs = clock.monotonicMs();
    if (Number.isNaN(seconds)) {
      if (isCommissioned) return { seconds, wasInDoubt };
      break;
    }
    if (known.tick?.value !== seconds) {
      const isTrusted = wasInDoubt || (known.tick !== undefined && hasKeptPace(known.tick, seconds, nowMs));
      known.tick = { value: seconds, atMs: nowMs, isTrusted };
    }
    if (known.tick.isTrusted && hasKeptPace(known.tick, seconds, nowMs)) return { seconds, wasInDoubt };
    if (nowMs > endMs || nowMs - known.tick.atMs > GIVEN_UP_MS) break;
    await sleep(clock, TICK_CHECK_MS);
  }
  const advice = isCommissioned ? "switch the meter off and on" : "commission it with the network's tool";
  throw new BusFault("refused", `the meter's operating timer does not run, so its values may be old; ${advice}`);
}
