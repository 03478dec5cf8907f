import { quantityId } from "../../../src/meters/quantities.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../clock.ts";
import { plainProfile } from "./sites.ts";

// Each fault strikes, lasts a while, and mends itself. Any number overlap, but only one at a time on one thing.

/** More than any meter here can count while the gateway is not looking. A smaller leap cannot be told from use. */
const LEAP_WH = 20e6;
/** A meter without a rating is taken to count up to 1 MW. */
const UNRATED_LEAP_WH = 200e6;
const BRIEF_LIE_MS = 7000;
const SPARE_ADDRESS = 100;

const lengthOf = ({ dice, site }, leastMs) => dice.span(leastMs, site.faultGapMs);
const leapOf = ({ kind }) => (kind.entry.maxCurrent ? LEAP_WH : UNRATED_LEAP_WH);
const kWh = (wh) => `${Math.round(wh / 1000)} kWh`;
const seconds = (ms) => `${Math.round(ms / 100) / 10} s`;
const entryIn = (config, { id }) => config.meters.find((meter) => meter.id === id);

/** A fall that near to the counter's end may be a roll-over, and nobody can tell. */
const isFarFromWrap = (tenant) => !(tenant.readingWh % tenant.kind.wrapWh > tenant.kind.wrapWh - 4 * LEAP_WH);
const isFarFromZero = (tenant) => tenant.readingWh % (tenant.kind.wrapWh ?? Infinity) > leapOf(tenant);
const isElectric = ({ kind }) => kind.counter === "energy_import";
const hasSerial = ({ kind }) => !kind.scale;

async function holding({ struck }, things, work) {
  if (things.some((thing) => struck.has(thing))) return;
  for (const thing of things) struck.add(thing);
  await work();
  for (const thing of things) struck.delete(thing);
}

/** `work` gets a function that notes the fault's details. `needsGateway` keeps the gateway running meanwhile. */
function onMeter(name, { suits = () => true, needsGateway = false, ...traits }, work) {
  return (world) => {
    const tenant = world.dice.pick(world.tenants.filter(suits));
    if (!tenant) return undefined;
    return holding(world, needsGateway ? [tenant, "gateway"] : [tenant], async () => {
      const end = tenant.beginTrouble(name, traits);
      await work(world, tenant, (detail = "") => world.strike(name, `${tenant.id} ${detail}`));
      end();
    });
  };
}

async function switchedOff({ clock }, { device }, forMs, change = () => {}) {
  device.dead = true;
  await clock.advance(forMs);
  change();
  device.reboot();
  device.dead = false;
}

/** Waits for the gateway's next request to the meter, so that a lie of seconds is heard. */
function nextRequest({ clock }, { device, kind }, onRequest) {
  return new Promise((resolve) => {
    const done = () => {
      delete device.answer;
      timer.cancel();
      resolve();
    };
    const timer = clock.after(2000 * kind.entry.every, done);
    device.answer = (frame) => {
      const isOwn = frame[kind.bus === "rs485" ? 0 : frame[0] === 0x10 ? 2 : 5] === device.address;
      if (isOwn) onRequest();
      const reply = Object.getPrototypeOf(device).answer.call(device, frame);
      if (isOwn) done();
      return reply;
    };
  });
}

/** The live store feeds every outlet, and must not show a lie that is over within seconds. */
async function lieBriefly(world, tenant, tell) {
  const { clock, host } = world;
  const served = () =>
    host.gateway?.meters.find(({ config }) => config.id === tenant.id).value(quantityId(tenant.kind.counter));
  let before = served();
  await nextRequest(world, tenant, () => {
    before = served();
    tell();
  });
  const trouble = tenant.troubles.findLast(({ name }) => name.startsWith("brief"));
  // A first reading has nothing to be held against but the next, so a lie that outlasts both is believed.
  if (
    tenant
      .shadows()
      .at(-1)
      .troubles.some(
        (other) => other !== trouble && other.untilMs > world.nowMs - 1000 * tenant.kind.entry.every - MINUTE_MS,
      )
  ) {
    Object.assign(trouble, { loses: true, lingers: true });
    return clock.advance(BRIEF_LIE_MS);
  }
  const seen = new Set([before]);
  for (let look = 0; look < 40; look++) {
    seen.add(served());
    await clock.advance(250);
  }
  const truth = (tenant.readingWh % (tenant.kind.wrapWh ?? Infinity)) * tenant.gain;
  world.count("checked: lies kept from the live store");
  for (const value of seen) {
    if (value !== undefined && value !== before && Math.abs(value - truth) > 100 + tenant.kind.countWh) {
      world.fail("live", `${tenant.id} is served at ${value} Wh, and the meter has ${Math.round(truth)}`);
    }
  }
}

/** Another meter's reading: far from the old one's, and at times shortly before its end. */
function otherReading({ dice, site }, tenant) {
  const { wrapWh } = tenant.kind;
  if (wrapWh && isFarFromWrap(tenant) && dice.chance(0.4))
    return wrapWh - (dice.random() * site.faultGapMs * 2000) / HOUR_MS;
  const shownWh = tenant.readingWh % (wrapWh ?? Infinity);
  const leapWh = leapOf(tenant);
  // A reading near 0 would pass for a reset, and what a counter has counted since one is billed.
  const isLower = shownWh > 2 * leapWh && (dice.chance(0.5) || shownWh > 30 * leapWh);
  return isLower ? leapWh + (shownWh - 2 * leapWh) * dice.random() : shownWh + leapWh * (1 + dice.random());
}

function noteRollOver(world, tenant) {
  const leftWh = tenant.kind.wrapWh - tenant.readingWh;
  if (!(leftWh < LEAP_WH)) return;
  const { dial } = tenant;
  const watch = () => {
    if (dial !== tenant.dial) return;
    if (tenant.readingWh < tenant.kind.wrapWh) world.clock.after(MINUTE_MS, watch);
    else {
      tenant.beginTrouble("roll-overs")();
      world.strike("roll-overs", tenant.id);
    }
  };
  watch();
}

function swap(world, tenant, strike) {
  const readingWh = otherReading(world, tenant);
  const forMs = lengthOf(world, 1000);
  strike(`to ${kWh(readingWh)}, off for ${seconds(forMs)}`);
  return switchedOff(world, tenant, forMs, () => {
    tenant.dial.set(readingWh);
    tenant.device.serial = String(Number(tenant.device.serial) + 100);
    noteRollOver(world, tenant);
  });
}

/** The meter moves first, and the configuration follows. */
async function readdress(world, tenant, strike) {
  const { device } = tenant;
  device.address += device.address < SPARE_ADDRESS ? SPARE_ADDRESS : -SPARE_ADDRESS;
  strike(`to ${device.address}`);
  await world.clock.advance(lengthOf(world, 1000));
  await world.host.configure((config) => {
    entryIn(config, tenant).address = device.address;
  });
}

/** Two meters without serial numbers were mixed up, and the configuration is put right. */
function exchangeAddresses(world) {
  const pair = world.tenants.filter((tenant) => !hasSerial(tenant));
  if (pair.length !== 2) return undefined;
  return holding(world, [...pair, "gateway"], async () => {
    const ends = pair.map((tenant) => tenant.beginTrouble("addresses exchanged", { loses: true }));
    world.strike("addresses exchanged");
    await world.host.configure((config) => {
      for (const [at, tenant] of pair.entries()) entryIn(config, tenant).address = pair[1 - at].device.address;
    });
    const devices = pair.map(({ device }) => device);
    for (const [at, tenant] of pair.entries()) tenant.follow(devices[1 - at], tenant.gain);
    // Either may be about to roll over.
    for (const tenant of pair) noteRollOver(world, tenant);
    for (const end of ends) end();
  });
}

function onGateway(name, traits, work) {
  return (world) =>
    holding(world, ["gateway"], async () => {
      const end = world.beginTrouble(name, traits);
      await work(world, (detail) => world.strike(name, detail));
      end();
    });
}

async function restart(world, stop, strike, errorMs = 0) {
  const forMs = lengthOf(world, 1000);
  strike(`off for ${seconds(forMs)}`);
  stop();
  await world.clock.advance(forMs);
  world.host.errorMs = errorMs;
  await world.host.start();
}

async function putClockRight(world) {
  await world.clock.advance(lengthOf(world, 70_000));
  world.note("the clock is put right");
  world.host.errorMs = 0;
  // A step that the gateway has had no time to see is no step to it.
  await world.clock.advance(2 * MINUTE_MS);
}

const WRONG_CLOCK = { misdates: true, obscures: true, lingers: true };

export const FAULTS = [
  onMeter("brief spikes", {}, (world, tenant, strike) => {
    const [byWh, forMs] = [(world.dice.span(1, 100) * leapOf(tenant)) / 20, world.dice.span(50, BRIEF_LIE_MS)];
    return lieBriefly(world, tenant, () => {
      strike(`by ${kWh(byWh)} for ${seconds(forMs)}`);
      tenant.dial.spike(byWh, forMs);
    });
  }),
  onMeter("brief zeros", {}, (world, tenant, strike) => {
    const forMs = world.dice.span(50, BRIEF_LIE_MS);
    return lieBriefly(world, tenant, () => {
      strike(`for ${seconds(forMs)}`);
      tenant.dial.showZero(forMs);
    });
  }),
  onMeter("long spikes", { suits: isFarFromWrap, obscures: true, lingers: true }, (world, tenant, strike) => {
    const [byWh, forMs] = [leapOf(tenant) * (1 + world.dice.random()), lengthOf(world, 10_000)];
    strike(`by ${kWh(byWh)} for ${seconds(forMs)}`);
    tenant.dial.spike(byWh, forMs);
    return world.clock.advance(forMs);
  }),
  onMeter("long zeros", { suits: isFarFromWrap, obscures: true, lingers: true }, (world, tenant, strike) => {
    const forMs = lengthOf(world, 10_000);
    strike(`for ${seconds(forMs)}`);
    tenant.dial.showZero(forMs);
    return world.clock.advance(forMs);
  }),
  onMeter(
    "stuck counters",
    { suits: isElectric, needsGateway: true, sticks: true, obscures: true, lingers: true },
    async (world, tenant, strike) => {
      const forMs = lengthOf(world, 10_000);
      strike(`for ${seconds(forMs)}`);
      tenant.dial.stick(forMs);
      await world.clock.advance(forMs);
    },
  ),
  onMeter(
    "resets",
    { suits: (tenant) => isFarFromWrap(tenant) && isFarFromZero(tenant), loses: true },
    (_world, tenant, strike) => {
      strike(`at ${kWh(tenant.readingWh)}`);
      tenant.dial.set(0);
    },
  ),
  onMeter("swaps", { suits: hasSerial, loses: true }, swap),
  onMeter(
    "swaps without serial numbers",
    { suits: (tenant) => !hasSerial(tenant) && isFarFromWrap(tenant), loses: true },
    swap,
  ),
  onMeter(
    "changes of scale",
    { suits: (tenant) => !hasSerial(tenant), needsGateway: true, loses: true },
    async (world, tenant, strike) => {
      const gain = world.dice.pick([1, 0.5, 0.2].filter((other) => other !== tenant.gain));
      strike(`to ${gain}`);
      await world.host.configure((config) => {
        config.profiles[tenant.kind.entry.model] = plainProfile(tenant.kind.scale, gain);
      });
      tenant.follow(tenant.device, gain);
    },
  ),
  onMeter("changes of ratio", { suits: ({ kind }) => kind.hasRatio, loses: true }, (world, { device }, strike) => {
    const ctPrimary = world.dice.pick([20, 30, 40].filter((other) => other !== device.iem.settings.ctPrimary));
    strike(`to ${ctPrimary}/5`);
    device.iem.change({ ctPrimary });
  }),
  onMeter("changes of address", { suits: hasSerial, needsGateway: true }, readdress),
  onMeter(
    "changes of address",
    { suits: (tenant) => !hasSerial(tenant), needsGateway: true, loses: true },
    readdress,
  ),
  exchangeAddresses,
  onMeter("meters dying", {}, (world, tenant, strike) => {
    const forMs = lengthOf(world, 1000);
    strike(`for ${seconds(forMs)}`);
    return switchedOff(world, tenant, forMs);
  }),
  (world) => {
    const { device, kind, id } = world.dice.pick(world.tenants);
    device.replyDelayMs = Math.round(world.dice.span(5, kind.bus === "mbus" ? 150 : 300));
    world.strike("slow meters", `${id} answers in ${device.replyDelayMs} ms`);
  },
  onGateway("power cuts", { forgets: true }, (world, strike) =>
    restart(world, () => world.host.cutPower(), strike),
  ),
  onGateway("restarts", { forgets: true }, (world, strike) => restart(world, () => world.host.shutDown(), strike)),
  onGateway("starts with an old clock", { forgets: true, ...WRONG_CLOCK }, async (world, strike) => {
    const errorMs = -Math.round(world.dice.span(MINUTE_MS, 3 * DAY_MS));
    await restart(
      world,
      () => world.host.cutPower(),
      (off) => strike(`${off}, ${seconds(-errorMs)} behind`),
      errorMs,
    );
    await putClockRight(world);
  }),
  onGateway("starts with no clock", { forgets: true }, async (world, strike) => {
    await restart(world, () => world.host.cutPower(), strike, null);
    await putClockRight(world);
  }),
  onGateway("clock steps", WRONG_CLOCK, async (world, strike) => {
    const { dice, host } = world;
    host.errorMs = Math.round(dice.pick([-1, 1]) * dice.span(10_000, dice.chance(0.3) ? 365 * DAY_MS : DAY_MS));
    strike(`by ${seconds(host.errorMs)}`);
    await putClockRight(world);
  }),
];
