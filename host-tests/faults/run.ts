import { putConfig } from "./changes.ts";
import { MemoryWatch } from "./checks/memory.ts";
import { lookAtBroker, lookByHttp, lookByModbus } from "./checks/outlets.ts";
import { DAY_MS, MINUTE_MS } from "./clock.ts";
import { FAULTS, RESETS, upsetRouter } from "./faults.ts";
import { World } from "./world.ts";

/** The longest that the gateway waits before it tries a dead meter or the broker again, and a little more. */
const BACK_OFF_MS = 70_000;

async function keepLooking(world) {
  const { clock, dice, site } = world;
  for (;;) {
    await clock.advance(2 * site.lookGapMs * dice.random());
    lookAtBroker(world);
    await dice.pick([lookByHttp, lookByModbus, lookByModbus, () => world.freezes.lookAtLatest()])(world);
  }
}

/** Half of the faults wait for a freeze, which is brief and has the most to lose. */
async function aimed(world, fault) {
  const { clock, dice, site } = world;
  const { freezeMs } = site;
  if (dice.chance(0.5))
    await clock.advance((2 * freezeMs - (world.nowMs % freezeMs) - 12_000 + dice.below(20_000)) % freezeMs);
  await fault(world);
}

async function storm(world, faults) {
  const { board, clock, dice, site } = world;
  const struck = [];
  for (const endMs = world.nowMs + 0.6 * site.roundMs; world.nowMs < endMs; ) {
    struck.push(aimed(world, dice.pick(faults)));
    await clock.advance(2 * site.faultGapMs * dice.random());
  }
  await Promise.all(struck);
  for (const flash of board.partitions.values()) flash.disarm?.();
  while (!board.run.listeners.has(80)) await clock.advance(5000);
}

/** With every fault mended, the gateway must come back by itself, whole. */
async function checkRecovery(world) {
  const { board, clock, freezes, places } = world;
  const fail = (text) => world.fail("health", text);
  await clock.advance(BACK_OFF_MS + Math.max(...places.map(({ id }) => world.periodMs(id))));
  for (const { id, quality, error } of await lookByHttp(world)) {
    if (quality !== "good") fail(`${id} is still ${quality}: ${error}`);
  }
  for (const { id, method, reason } of (await freezes.request())?.meters ?? []) {
    if (method === "missed") fail(`${id} was missed in a calm: ${reason}`);
  }
  const { events } = (await world.ask("GET", "/api/events")).json;
  for (const { text } of events)
    if (/bug|damaged|cannot be stored|stuck|safe mode|has failed/.test(text)) fail(`event: ${text}`);
  if (board.misuses.length > 0) fail(`the SDK was misused: ${board.misuses[0]}`);
}

async function calm(world, memory, sinceMs) {
  const { clock, freezes, site } = world;
  world.note("calm");
  await world.ask("PUT", "/api/clock", { time: new Date(world.nowMs).toISOString() });
  const reply = await putConfig(world, site.config);
  if (reply?.status !== 200) world.fail("health", `the configuration is not taken: ${reply?.text}`);
  const calmFromMs = world.nowMs + BACK_OFF_MS;
  await checkRecovery(world);
  await clock.advance(Math.max(0, sinceMs + site.roundMs - MINUTE_MS - world.nowMs));
  const calmToMs = world.nowMs - MINUTE_MS;
  await freezes.audit(sinceMs);
  freezes.checkSchedule(calmFromMs, calmToMs, site.freezeMs);
  const awaited = freezes.undelivered;
  await memory.check();
  const lost = awaited.find(({ isDelivered }) => !isDelivered);
  if (lost) world.fail("freeze", `freeze ${lost.sequence} of ${lost.time} has not reached the broker`);
  for (const place of world.places) place.forgetAnswersBefore(sinceMs - site.roundMs);
  world.eras = world.eras.filter(({ untilMs }) => untilMs > sinceMs - site.roundMs);
}

async function live(world, memory, days, patch) {
  const { clock, site } = world;
  await world.switchOn(patch);
  keepLooking(world);
  await clock.advance(2 * MINUTE_MS);
  await memory.check();
  for (let round = 0; round === 0 || clock.monotonicMs() < days * DAY_MS; round++) {
    const sinceMs = world.nowMs;
    const hasResets = Math.floor(round / site.spellRounds) % 3 !== 1;
    const usual = world.router ? [...FAULTS, upsetRouter, upsetRouter] : FAULTS;
    await storm(world, hasResets ? [...usual, ...RESETS] : usual);
    await calm(world, memory, sinceMs);
  }
}

/** The command stops at the same failure: a seed's run does not depend on its length. */
function reportOf(seed, { atMs, diary }) {
  const days = Math.ceil((1000 * atMs) / DAY_MS) / 1000;
  return [...diary, `Replay: npm run faults -- --seed ${seed} --days ${days}`].join("\n");
}

/** Runs whole rounds until `days` have passed, or a check fails. `patch` changes the firmware's text. */
export async function faultRun({ seed, days, keepGoing = false, patch = (text) => text, onNote = (_line) => {} }) {
  const world = new World(seed, onNote);
  const memory = new MemoryWatch(world);
  let isOver = false;
  // After a power cut within a turn, the rest of that turn runs on a board that is gone.
  const onError = (error) => world.board?.run.hasEnded || world.fail("health", `uncaught: ${error.stack}`);
  process.on("unhandledRejection", onError);
  live(world, memory, days, patch)
    .catch((error) => world.fail("health", error.stack))
    .then(() => {
      isOver = true;
    });
  await world.clock.runUntil(() => isOver || (world.failure && !keepGoing), onError);
  process.off("unhandledRejection", onError);

  const { failure, tally, site, clock } = world;
  return {
    failure,
    report: failure && reportOf(seed, failure),
    tally,
    site: site.name,
    daysRun: clock.monotonicMs() / DAY_MS,
    heldBytes: { first: memory.first?.bytes, most: memory.mostBytes },
  };
}
