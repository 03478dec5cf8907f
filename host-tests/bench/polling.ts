import { MAX_INFO_FRAMES } from "../../src/protocols/bacnet/mstp-timing.ts";
import { testClock } from "../support/clock.ts";
import { figure, METER_COUNTS, whole } from "./row.ts";
import { BUSES, simulatedGateway } from "./simulated-gateway.ts";
import { bacnetFloor, mbusFloor, modbusFloor } from "./wire-floor.ts";

const OVER_FLOOR = 1.05;
const OVER_SINGLE_REQUESTS = 2.5;
const MOST_LOST = 0.1;
/** One poll in twelve is a full read. */
const ROUND = 12;
const MODELS = {
  rs485: ["iem3x50", "iem3x55", "ie38md", "sdm630", "em340"],
  mbus: ["le03mb-ct", "iem3x35", "ie38mm", "mbus"],
  mstp: ["iem3x65"],
};
/** An MS/TP ring has room for 127 masters. */
const RING_COUNTS = [8, 80];

/** The lengths of the telegrams that a meter sends, in the order in which they first come. */
function watchTelegrams(device) {
  const lengths = new Set();
  const { answer } = device;
  device.answer = (frame) => {
    const reply = answer.call(device, frame);
    if (reply?.length > 1) lengths.add(reply.length);
    return reply;
  };
  return lengths;
}

async function cycleRows(model, bus, count) {
  const clock = testClock();
  const { panel, gateway, polls } = await simulatedGateway(model, bus, count, clock);
  const device = panel.meter("m1");
  const telegramBytes = bus === "mbus" ? watchTelegrams(device) : [];
  // The first two cycles learn the meters, and are left out.
  while (polls[0].length <= 2 + ROUND) {
    await clock.advance(1000);
    if (clock.monotonicMs() > 120_000 * count) throw new Error(`${model} is not read: ${gateway.meters[0].error}`);
  }
  gateway.stop();
  const cycleMs = (polls[0][2 + ROUND] - polls[0][2]) / ROUND;

  const [baud, delayMs] = [BUSES[bus].baud, device.replyDelayMs];
  const floors = {
    rs485: () => modbusFloor(model, baud, delayMs),
    mbus: () => mbusFloor(model, baud, delayMs, [...telegramBytes]),
    mstp: () => bacnetFloor(baud, count, MAX_INFO_FRAMES),
  }[bus]();
  const perCycle = ([liveMs, fullMs]) => (count * ((ROUND - 1) * liveMs + fullMs)) / ROUND;
  const floorMs = perCycle(floors.floorMs);
  const what = `Poll cycle, ${count} ${model} at ${baud} Bd`;
  const rows = [
    {
      what,
      measured: `${whole(cycleMs)} ms, ${(cycleMs / floorMs).toFixed(3)} x the floor`,
      limit: `${OVER_FLOOR} x ${whole(floorMs)} ms`,
      holds: cycleMs <= OVER_FLOOR * floorMs,
    },
  ];
  if (!floors.singlyMs || count !== METER_COUNTS[0]) return rows;
  const singlyMs = perCycle(floors.singlyMs);
  const gain = figure(
    `${what}, beside one request a value`,
    `${(singlyMs / cycleMs).toFixed(2)} x as fast as its ${whole(singlyMs)} ms`,
  );
  const budget = { limit: `${OVER_SINGLE_REQUESTS} x`, holds: singlyMs >= OVER_SINGLE_REQUESTS * cycleMs };
  return [...rows, model === "iem3x55" ? { ...gain, ...budget } : gain];
}

export async function* pollCycleBench() {
  for (const [bus, models] of Object.entries(MODELS)) {
    for (const model of models) {
      for (const count of bus === "mstp" ? RING_COUNTS : METER_COUNTS) yield* await cycleRows(model, bus, count);
    }
  }
}

/** The rate with the dead is compared with that of a bus that has only the live ones. */
async function deadMeterRow(model, bus, count) {
  const isDead = (index) => index % 4 === 3;
  const liveCount = Array.from({ length: count }).filter((_, index) => !isDead(index)).length;
  const rates = [];
  for (const meters of [liveCount, count]) {
    const clock = testClock();
    const { panel, gateway, polls } = await simulatedGateway(model, bus, meters, clock);
    for (let index = 0; meters === count && index < count; index++)
      panel.meter(`m${index + 1}`).dead = isDead(index);
    // A meter is known to be dead after two polls. The longest wait between its tries must fit in several times.
    const cycles = count === METER_COUNTS[0] ? 20 * ROUND : ROUND;
    while (polls[0].length <= 3 + cycles) await clock.advance(1000);
    gateway.stop();
    rates.push(1 / (polls[0][3 + cycles] - polls[0][3]));
  }
  const lost = 1 - rates[1] / rates[0];
  return {
    what: `${count - liveCount} of ${count} ${model} dead`,
    measured: `the live ones lose ${(100 * lost).toFixed(1)}% of their rate`,
    limit: `${100 * MOST_LOST}%`,
    holds: lost <= MOST_LOST,
  };
}

export async function* deadMeterBench() {
  for (const count of METER_COUNTS) yield await deadMeterRow("iem3x55", "rs485", count);
  for (const count of METER_COUNTS) yield await deadMeterRow("le03mb-ct", "mbus", count);
  for (const count of RING_COUNTS) yield await deadMeterRow("iem3x65", "mstp", count);
}
