import { DAY_MS, MINUTE_MS } from "../clock.ts";
import { auditBills } from "./checks.ts";
import { FAULTS } from "./faults.ts";
import { BillsWorld } from "./world.ts";

const ROUNDS = 2;
/** A fault that is aimed at a freeze waits no longer than this share of a round. */
const LONGEST_AIM = 0.5;

/** Half of the faults begin shortly before a freeze, and the rarer the freezes, the more of them gather there. */
async function aimed(world, fault, endMs) {
  const { clock, dice, site } = world;
  const aheadMs = dice.chance(0.5) ? dice.random() * 8000 - 2000 : dice.span(10_000, site.faultGapMs);
  const atMs = world.nextFreezeMs(world.nowMs + aheadMs) - aheadMs;
  const isNear = atMs - world.nowMs < (LONGEST_AIM * world.lengthMs) / ROUNDS && atMs < endMs;
  if (isNear && dice.chance(0.5)) await clock.advance(atMs - world.nowMs);
  await fault(world);
}

async function storm(world, endMs) {
  const { clock, dice, site } = world;
  const struck = [];
  while (world.nowMs < endMs) {
    struck.push(aimed(world, dice.pick(FAULTS), endMs));
    await clock.advance(Math.min(endMs - world.nowMs + 1, 2 * site.faultGapMs * dice.random()));
  }
  await Promise.all(struck);
}

/** Gives the time of a freeze that has been taken and stored. */
async function requestFreeze({ clock, host }) {
  for (;;) {
    const { status, json } = await host.http("POST", "/api/freezes", { token: host.token });
    await clock.advance(MINUTE_MS);
    if (status === 202) return Date.parse(json.time);
  }
}

async function live(world) {
  const { clock, host, site, tenants } = world;
  for (const { kind, device, dial, readingWh } of tenants) {
    if (kind.hasRatio) device.iem.fitTransformers(40);
    if (!kind.entry.maxCurrent) dial.set(readingWh + 500e6);
  }
  await host.start();
  await clock.advance(MINUTE_MS);
  const firstMs = await requestFreeze(world);
  for (let round = 1; round <= ROUNDS; round++) {
    const endMs = world.startMs + (round * world.lengthMs) / ROUNDS;
    const calmMs = 2 * site.everyMs + 5 * MINUTE_MS;
    await storm(world, endMs - calmMs);
    world.note("calm");
    await clock.advance(Math.max(calmMs, endMs - world.nowMs));
    await auditBills(world, firstMs, await requestFreeze(world), round === ROUNDS);
  }
}

/** Runs one seed's site through its days, or until a check fails. `plant` is code to add to the gateway's. */
export async function billsRun({ seed, keepGoing = false, plant = "", onNote = (_line) => {} }) {
  const world = new BillsWorld(seed, plant, onNote);
  let isOver = false;
  const onError = (error) => world.fail("health", `uncaught: ${error.stack}`);
  process.on("unhandledRejection", onError);
  live(world)
    .catch(onError)
    .then(() => {
      isOver = true;
    });
  world.clock.after(2 * world.lengthMs, () => {
    world.fail("health", "a request has not been answered");
    isOver = true;
  });
  await world.clock.runUntil(() => isOver || (world.failure && !keepGoing), onError);
  process.off("unhandledRejection", onError);

  const { failure, tally, site, clock } = world;
  const report = failure && [...failure.diary, `Replay: npm run faults -- --bills --seed ${seed}`].join("\n");
  return { failure, report, tally, site: site.name, daysRun: clock.monotonicMs() / DAY_MS };
}
