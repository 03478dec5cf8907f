/** The run knows the board's clock to half a second, and a latch may be some milliseconds off. */
const INSTANT_SLACK_MS = 550;
/** A freeze that has begun keeps its instant if the clock is then stepped. */
const LONGEST_LEAD_MS = 60_000;

/** The true times at which the board's clock showed this time. */
export function instantsOf({ eras, nowMs }, timeMs) {
  const shown = ({ errorMs, fromMs, untilMs }) =>
    timeMs - errorMs > fromMs - INSTANT_SLACK_MS && timeMs - errorMs < Math.min(nowMs, untilMs + LONGEST_LEAD_MS);
  return eras.filter(shown).map(({ errorMs }) => timeMs - errorMs);
}

function faultOfEntry(place, { id, serial, method, values, bounds }, instantMs) {
  if (method === "missed") return Object.keys(values).length > 0 ? `${id} was missed, and has values` : undefined;
  const specimen = place.withSerial(serial);
  if (!specimen || instantMs < specimen.fromMs || instantMs > specimen.untilMs) {
    return `${id} has the serial number ${serial}, which was not there`;
  }
  const [before, after] = [-1, 1].map((side) => specimen.counters(instantMs + side * INSTANT_SLACK_MS));
  for (const [name, value] of Object.entries(values).filter(([known]) => known in before)) {
    const [low, high] = bounds[name];
    const count = specimen.count(value);
    const holds = low <= value && value <= high && low <= after[name] + (specimen.model === "iem3x65" ? count : 0);
    const reaches = high + count + place.uncountedWh >= before[name];
    if (holds && reaches && (method !== "frozen" || high - low <= 2 * count)) continue;
    return `${id} has ${name} ${method} at ${value} (${low} to ${high}), and the meter had ${before[name]} to ${after[name]}`;
  }
  return undefined;
}

/** Checks that each counter's bounds hold what the meter had at the instant. Gives that instant. */
export function checkFrozenValues(world, { time, sequence, meters }) {
  let fault = "the board's clock never showed that time";
  for (const { method } of meters) world.count(`checked: ${method} entries`);
  const timeMs = Date.parse(time);
  // An end that was missed is closed later, by the clock of then.
  const isClosedLater = meters.some(({ reason }) => reason === "the gateway took no freeze at this time");
  const instantsMs = isClosedLater
    ? world.eras.map(({ errorMs }) => timeMs - errorMs).reverse()
    : instantsOf(world, timeMs);
  for (const instantMs of instantsMs) {
    fault = meters.map((entry) => faultOfEntry(world.place(entry.id), entry, instantMs)).find(Boolean);
    if (!fault) return instantMs;
  }
  world.fail("value", `freeze ${sequence} of ${time}: ${fault}`);
  return Number.NaN;
}

/** What a tenant would be billed between two freezes: the bounds must hold what was really used. */
export async function checkConsumption(world, first, last) {
  const reply = await world.ask("GET", `/api/consumption?from=${first.time}&to=${last.time}`);
  if (reply?.json.from !== first.time || reply.json.to !== last.time) return;
  // These are then other freezes than the ones that were stored with those times.
  if (reply.json.legend.redated) return;
  const ends = first.instantsMs.flatMap((fromMs) => last.instantsMs.map((toMs) => [fromMs, toMs]));
  for (const { id, counters } of reply.json.meters) {
    const { value = null, low, high, flags } = counters.energy_import ?? counters.heat_energy ?? {};
    if (value === null) continue;
    const used = (slackMs) =>
      ends.map(([fromMs, toMs]) => world.place(id).usedWh(fromMs - slackMs, toMs + slackMs));
    const [least, most] = [Math.min(...used(-INSTANT_SLACK_MS)), Math.max(...used(INSTANT_SLACK_MS))];
    world.count("checked: consumptions");
    if (low <= value && low <= most && (high === null || (high >= least && high >= value))) continue;
    const given = `${value} Wh (${low} to ${high}; flags: ${flags.join(", ") || "none"})`;
    world.fail(
      "value",
      `${id} is billed ${given} from ${first.time} to ${last.time}, and used ${least} to ${most}`,
    );
  }
}
