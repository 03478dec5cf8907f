import { PANIC } from "../support/fake-board.ts";
import { changeConfig } from "./changes.ts";
import { rivalForBus, rudeClients } from "./clients.ts";
import { DAY_MS } from "./clock.ts";

// Each fault strikes, lasts a while, and mends itself. Any number overlap, but only one at a time on one thing.

const SHORTEST_SWAP_MS = 65_000;

const lasting = ({ clock, dice, site }, leastMs = 1000) => clock.advance(dice.span(leastMs, site.longestFaultMs));

async function alone(world, thing, work) {
  if (world.struck.has(thing)) return;
  world.struck.add(thing);
  await work();
  world.struck.delete(thing);
}

/** `kinds` are a wire's and a ring's names for it. Stray bytes and echo leave the replies' timing as it is. */
function onLine(fault, kinds, upsetsTiming) {
  return (world) => {
    const [name, tap] = world.dice.pick([...world.taps]);
    const { faults } = tap.medium;
    const kind = kinds.find((each) => each in faults || each in tap);
    const holder = kind in tap ? tap : faults;
    return alone(world, `${name} ${kind}`, async () => {
      const settle = upsetsTiming || "lost" in faults ? tap.guard.disturb() : undefined;
      // The first exchange with another adapter cannot know whether that one echoes.
      if (kind === "echo") tap.guard.disturb()();
      holder[kind] = kind === "echo" ? 1 : world.dice.span(0.02, 1);
      world.strike(fault, `on ${name}, at a rate of ${holder[kind].toFixed(2)}`);
      await lasting(world);
      holder[kind] = 0;
      settle?.();
    });
  };
}

function onMeter(fault, work, suits = (_config) => true) {
  return (world) => {
    const place = world.dice.pick(world.places.filter(({ isPulse, device }) => !isPulse && suits(device.config)));
    const { bus } = place.device.config;
    return alone(world, place.id, async () => {
      // A station that comes or goes makes its ring find a token anew.
      const settle = bus.protocol === "bacnet" ? world.taps.get(bus.name).guard.disturb() : undefined;
      world.strike(fault, place.id);
      place.device.dead = true;
      await work(world, place);
      place.device.dead = false;
      settle?.();
    });
  };
}

async function reboot({ clock, dice }, { device }) {
  await clock.advance(dice.span(1, 5000));
  device.reboot();
}

async function swap(world, place) {
  await lasting(world, SHORTEST_SWAP_MS);
  place.swap(world.dice.span(300, 12_000), world.dice.span(60_000, 300_000));
}

/** Some replies have counters that are too high, each by another amount. */
function spike(world) {
  const { dice } = world;
  const place = dice.pick(world.places.filter(({ device }) => /^m(od)?bus$/.test(device.config.bus.protocol)));
  return alone(world, `${place.id} spikes`, async () => {
    world.strike("spikes", place.id);
    place.beforeAnswer = () => dice.chance(0.2) && place.device.load.dial.spike(dice.span(1e6, 5e8), 1);
    await lasting(world);
    place.beforeAnswer = () => {};
  });
}

/** A Modbus meter misses requests that follow a frame closely; one with a profile may also mind the gaps in its map. */
function fussyMeter(world) {
  const { dice } = world;
  const places = world.places.filter(({ device }) => device.config.bus.protocol === "modbus");
  if (places.length === 0) return undefined;
  const { id, device } = dice.pick(places);
  return alone(world, `${id} fussy`, async () => {
    device.deafMs[dice.pick(["afterOther", "afterOwn"])] = dice.span(5, 100);
    if ("rows" in device.config.model) device.acrossGap = dice.pick([2, 4, "silence"]);
    world.strike("deaf meters", id);
    await lasting(world);
    device.deafMs.afterOther = device.deafMs.afterOwn = 0;
    device.acrossGap = "zeros";
  });
}

/** An M-Bus meter gives its last telegram again, whatever the frame count bit, until its link is reset. */
function repeatingMeter(world) {
  const { id, device } = world.dice.pick(
    world.places.filter(({ device }) => device.config.bus.protocol === "mbus"),
  );
  return alone(world, `${id} repeating`, async () => {
    device.staleness = "until link reset";
    device.isResetBySelection = false;
    world.strike("meters repeating", id);
    await lasting(world);
    device.staleness = undefined;
    device.isResetBySelection = true;
  });
}

const setClock = (world, errorMs) =>
  world.ask("PUT", "/api/clock", { time: new Date(world.nowMs + errorMs).toISOString() });

/** A user or the time server gives a wrong time, and later the right one. */
function stepClock(world) {
  const { dice, timeServer } = world;
  return alone(world, "clock", async () => {
    const errorMs = Math.round(
      dice.pick([-1, 1]) * dice.span(200, dice.chance(0.2) ? 300 * DAY_MS : world.site.roundMs),
    );
    world.strike("clock steps", `by ${errorMs / 1000} s`);
    if (dice.chance(0.5)) timeServer.errorMs = errorMs;
    await setClock(world, errorMs);
    await lasting(world);
    timeServer.errorMs = 0;
    world.note("the clock is put right");
    await setClock(world, 0);
  });
}

function loseTimeServer(world) {
  return alone(world, "time server", async () => {
    world.strike("time server outages");
    world.timeServer.isUp = false;
    await lasting(world);
    world.timeServer.isUp = true;
  });
}

function upsetBroker(world) {
  return alone(world, "broker", async () => {
    const mood = world.dice.pick(["down", "unreachable", "slow", "forgetful"]);
    world.strike("broker outages", mood);
    world.broker.become(mood);
    await lasting(world);
    world.broker.become("well");
  });
}

/** An IP-852 router goes down, or its replies are lost, doubled or late. */
export function upsetRouter(world) {
  const { dice, router } = world;
  return alone(world, "router", async () => {
    const [mood, rate] = [dice.pick(["down", "lost", "doubled", "late"]), dice.span(0.01, 0.3)];
    const delaysMs = () => ({ lost: [], doubled: [0, dice.span(1, 500)], late: [dice.span(100, 9000)] })[mood];
    world.strike("router faults", `${mood}, at a rate of ${rate.toFixed(2)}`);
    router.isDown = mood === "down";
    router.fate = () => (dice.chance(rate) && delaysMs()) || [0];
    await lasting(world);
    router.isDown = false;
    router.fate = () => [0];
  });
}

/** An erase is rare, so that trap stays set until the storm ends. */
async function cutInFlash(world) {
  const { board, dice } = world;
  const name = dice.pick(["ledger", "ledger", "ledger", "config", "upload", "mqtt", "events", "pulses", "starts"]);
  const flash = board.partitions.get(name);
  if (dice.chance(0.25)) flash.cutsErase = true;
  else flash.left = Math.floor(dice.span(1, 400)) - 1;
  if (name === "config" || name === "upload") await alone(world, "configuration", () => changeConfig(world));
}

function restart(world) {
  return alone(world, "restart", async () => {
    const { run } = world.board;
    world.isRestartAsked = true;
    if (await world.ask("POST", "/api/restart")) world.strike("restarts");
    for (let waited = 0; waited < 310 && !run.hasEnded; waited++) await world.clock.advance(1000);
    world.isRestartAsked = false;
  });
}

/** After three crashes in a row the network rightly stays off for a while. */
function crash(world) {
  if (world.clock.monotonicMs() - world.board.run.startedAtMs > 100_000) world.cutPower("crashes", "", 0, PANIC);
}

export const FAULTS = [
  onLine("noise", ["noise", "damaged"], false),
  onLine("noise", ["babble", "damaged"], true),
  onLine("flipped bits", ["flips"], true),
  onLine("echo", ["echo"], false),
  onLine("late replies", ["late", "lost"], true),
  onLine("cut replies", ["cut", "damaged"], true),
  onLine("lost frames", ["lostBroadcast", "lost"], false),
  onMeter("meters dying", (world) => lasting(world)),
  onMeter("meters dying", (world) => lasting(world, world.site.longestFaultMs / 5)),
  onMeter("meters rebooting", reboot),
  onMeter("meters swapped", swap, ({ secondary }) => !secondary),
  spike,
  fussyMeter,
  repeatingMeter,
  stepClock,
  loseTimeServer,
  upsetBroker,
  (world) => alone(world, "configuration", () => changeConfig(world)),
  (world) => alone(world, "configuration", () => changeConfig(world)),
  rudeClients,
  rudeClients,
  rivalForBus,
  rivalForBus,
];

export const RESETS = [
  (world) => world.cutPower("power cuts"),
  cutInFlash,
  (world) => world.dice.pick([restart, crash])(world),
];
