import { MONTH_MS, nextStart } from "../../../src/util/time/schedule.ts";
import { DAY_MS, MINUTE_MS } from "../clock.ts";
import { ZONE } from "./world.ts";

// The rules of a true bill, held against what the tenants really used.

/** A freeze's time is a whole second, and one that was dated anew is rounded to it. */
const TIME_SLACK_MS = 1000;
const RANDOM_PERIODS = 4;

const iso = (timeMs) => new Date(timeMs).toISOString();
const shown = ({ value, low, high, flags }) =>
  `${value} Wh (${low} to ${high}; flags: ${flags.join(" ") || "none"})`;

/** What is wrong with one number, as the check's name and the finding. */
function faultOf({ value, low, high, flags }, least, most, allowed) {
  const isUnbounded = low === null || high === null;
  if ((low ?? -Infinity) > most + allowed.unseenWh || (high ?? Infinity) < least - allowed.unseenWh) {
    return ["bounds", "the truth is outside its bounds"];
  }
  if (value !== null && (value < (low ?? value) || value > (high ?? value)))
    return ["bounds", "it is outside its own bounds"];
  if ((isUnbounded || value === null) && flags.length === 0) return ["bounds", "no flag says why it is unknown"];
  // With its ends at unknown times, it is the use of another period.
  if (flags.includes("clock") && allowed.mayDoubtClock) return undefined;
  const offWh = Math.max(least - value, value - most) - allowed.unseenWh;
  if (offWh > allowed.errorWh) {
    return ["value", `it may be off by ${Math.round(allowed.errorWh)} Wh at most`];
  }
  if (flags.length === 0 && offWh > allowed.unflaggedErrorWh) {
    return ["value", `with no flag, it may be off by ${Math.round(allowed.unflaggedErrorWh)} Wh at most`];
  }
  if (flags.length > 0 && !allowed.mayBeFlagged) return ["width", "nothing happened that calls for a flag"];
  if (allowed.mayBeUnbounded) return undefined;
  if (isUnbounded) return ["width", "both bounds can be known"];
  return high - low > allowed.widthWh
    ? ["width", `the bounds need be only ${Math.round(allowed.widthWh)} Wh apart`]
    : undefined;
}

function truthOf(tenant, fromMs, toMs) {
  return [1, -1].map((side) => tenant.usedWh(fromMs + side * TIME_SLACK_MS, toMs - side * TIME_SLACK_MS));
}

function checkUse(world, format, tenant, { from, to }, line) {
  const [fromMs, toMs] = [from, to].map(Date.parse);
  const [least, most] = truthOf(tenant, fromMs, toMs);
  const allowed = tenant.allowance(fromMs, toMs);
  const flags = line.flags.filter((flag) => flag !== "shifted");
  const fault = faultOf({ ...line, flags }, least, most, allowed);
  world.count(`checked: ${flags.length > 0 ? "flagged" : "unflagged"} numbers in ${format}`);
  for (const flag of flags) world.count(`flag: ${flag}`);
  if (!fault) return;
  const period = `from ${from} to ${to} (${allowed.troubles.join(", ") || "no trouble"})`;
  world.fail(
    fault[0],
    `${format} bills ${tenant.id} ${shown(line)} ${period}, and it used ${Math.round(least)}: ${fault[1]}`,
  );
}

function checkBalance(world, { from, to, balances }) {
  const [main, sub] = world.tenants;
  const line = balances[0]?.counters.energy_import;
  if (!line) return world.fail("bounds", `the report from ${from} to ${to} has no balance`);
  const times = [from, to].map(Date.parse);
  const [[mainLeast, mainMost], [subLeast, subMost]] = [main, sub].map((tenant) => truthOf(tenant, ...times));
  const unseenWh = main.allowance(...times).unseenWh + sub.allowance(...times).unseenWh;
  world.count("checked: balances");
  if (
    (line.low ?? -Infinity) > mainMost - subLeast + unseenWh ||
    (line.high ?? Infinity) < mainLeast - subMost - unseenWh
  ) {
    world.fail(
      "bounds",
      `the balance from ${from} to ${to} is ${shown({ flags: [], ...line })}, and truly ${mainLeast - subLeast}`,
    );
  }
}

/** No name in these sites needs quoting. */
function csvRows(text) {
  const [columns, ...rows] = text
    .replace("\ufeff", "")
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  return rows.map((cells) => Object.fromEntries(columns.map((column, at) => [column, cells[at]])));
}

async function checkCsv(world, query, report) {
  const rows = csvRows((await world.host.http("GET", `/api/consumption.csv?${query}`)).text);
  const amount = (cell) => (cell === "" ? null : Number(cell));
  for (const tenant of world.tenants) {
    const row = rows.find(
      ({ kind, meter, counter }) => kind === "meter" && meter === tenant.id && counter === tenant.kind.counter,
    );
    const json = lineOf(report, tenant);
    if (!row && !json) continue;
    const line = row && {
      value: amount(row.consumption),
      low: amount(row.low),
      high: amount(row.high),
      flags: row.flags.split(" ").filter(Boolean),
    };
    const sorted = (each) => each && shown({ ...each, flags: each.flags.toSorted() });
    if (sorted(line) === sorted(json)) checkUse(world, "CSV", tenant, report, line);
    else world.fail("formats", `for ${tenant.id} and ${query}, CSV has ${sorted(line)} and JSON ${sorted(json)}`);
  }
}

function lineOf({ meters }, { id, kind }) {
  return meters.find((meter) => meter.id === id)?.counters[kind.counter];
}

function checkReport(world, report) {
  for (const tenant of world.tenants) {
    const line = lineOf(report, tenant);
    if (line) checkUse(world, "JSON", tenant, report, line);
    else world.fail("closing", `the report from ${report.from} to ${report.to} leaves ${tenant.id} out`);
  }
  checkBalance(world, report);
}

/** Undefined where one freeze is the nearest to both times, or a wrong clock leaves their order in doubt. */
async function checkedReport(world, fromMs, toMs, hasCsv = false) {
  const query = `from=${iso(fromMs)}&to=${iso(toMs)}`;
  const { status, json, text } = await world.host.http("GET", `/api/consumption?${query}`);
  const wasMisdated = world.tenants[0].troubles.some(({ misdates }) => misdates);
  if (status === 404 || (status === 409 && wasMisdated)) return void world.count(`no report: ${status}`);
  if (status !== 200) return world.fail("health", `${query}: ${text}`);
  const isShifted = json.from !== iso(fromMs) || json.to !== iso(toMs);
  for (const tenant of isShifted ? world.tenants : []) {
    const { flags = ["shifted"] } = lineOf(json, tenant) ?? {};
    if (!flags.includes("shifted"))
      world.fail("closing", `${query} gives ${json.from} to ${json.to}, and is not flagged shifted`);
  }
  checkReport(world, json);
  if (hasCsv) await checkCsv(world, query, json);
  return json;
}

function checkSum(world, parts, whole) {
  if (!whole || parts.includes(undefined) || parts.at(-1).to !== whole.to) return;
  if (parts.some((part, at) => part.from !== (parts[at - 1]?.to ?? whole.from))) return;
  world.count("checked: sums of periods");
  for (const tenant of world.tenants) {
    const values = parts.map((part) => lineOf(part, tenant)?.value ?? 0);
    const total = lineOf(whole, tenant)?.value ?? 0;
    if (Math.abs(values.reduce((sum, value) => sum + value) - total) < 0.01) continue;
    world.fail(
      "sum",
      `${tenant.id} is billed ${total} from ${whole.from} to ${whole.to}, and ${values.join(" + ")} in parts`,
    );
  }
}

/** Every day, or on a monthly schedule every month, has its own report, whatever happened at its ends. */
async function checkClosing(world, fromMs, toMs) {
  const periodMs = world.site.freeze === "1mo" ? MONTH_MS : DAY_MS;
  const ends = [];
  for (let endMs = nextStart(periodMs, ZONE, fromMs); endMs < toMs; endMs = nextStart(periodMs, ZONE, endMs))
    ends.push(endMs);
  // An end that passes while the clock is wrong is not known to have passed, and the nearest freeze stands in.
  const wasMisdated = (timeMs) =>
    world.tenants[0].troubles.some(
      (each) => each.misdates && each.fromMs - MINUTE_MS <= timeMs && timeMs <= each.untilMs,
    );
  const reports = [];
  for (const [at, endMs] of ends.entries()) {
    const report = await checkedReport(world, ends[at - 1] ?? fromMs, endMs);
    world.count("checked: ends of days and months");
    const own = [ends[at - 1], endMs].map((timeMs) => (timeMs && !wasMisdated(timeMs) ? iso(timeMs) : undefined));
    const isOwn = report
      ? [report.from, report.to].every((time, side) => time === (own[side] ?? time))
      : wasMisdated(endMs) || wasMisdated(ends[at - 1]);
    if (!isOwn) {
      const found = report ? `a report from ${report.from} to ${report.to}` : "no report";
      world.fail("closing", `the period that ends ${iso(endMs)} has ${found}`);
    }
    reports.push(report);
  }
  if (ends.length > 1) checkSum(world, reports, await checkedReport(world, fromMs, ends.at(-1)));
}

/** For a calm, with freezes at `fromMs` and `toMs`. Later evidence may change a report, so it goes over all time. */
export async function auditBills(world, fromMs, toMs, isLast) {
  const { dice } = world;
  for (let count = 0; count < RANDOM_PERIODS; count++) {
    const spanMs = dice.span((toMs - fromMs) / 30, 2 * (toMs - fromMs));
    const startMs = fromMs + dice.random() * (toMs - fromMs) - spanMs / 2;
    const [first, middle, last] = [0, dice.random(), 1].map((share) =>
      Math.min(toMs, Math.max(fromMs, 1000 * Math.round((startMs + share * spanMs) / 1000))),
    );
    if (first === middle || middle === last) continue;
    const parts = [await checkedReport(world, first, middle), await checkedReport(world, middle, last)];
    checkSum(world, parts, await checkedReport(world, first, last, true));
  }
  if (isLast) await checkClosing(world, fromMs, toMs);
}
