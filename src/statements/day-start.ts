import type { CounterEvent, Report, Use } from "../serve/replies/billing.ts";
import type { Day, DayReading } from "../serve/replies/tenancies.ts";
import { quantityOf } from "./counters.ts";
import { addDays } from "./days.ts";
import { divided, magnitude, millionthsOf, ONE, sum } from "./exact.ts";
import { type GatewayReports, meterIn } from "./gateway-reports.ts";
import { doubt, note, type Remark, remarksOn } from "./remarks.ts";

/** Where a counter stood at the start of a day that has no reading of its own in the ledger. */
export interface DayStart {
  /** A later freeze. The spans on both sides of the day count from it, so they add up. */
  readonly anchor: string;
  /** The earlier freeze that it was worked out from. */
  readonly since: string;
  /** The use from the day's start to that freeze. */
  readonly rest: bigint;
  readonly reading: bigint | undefined;
  readonly source: "read" | "kept" | "typed" | "estimated";
  readonly serial: string | null;
  readonly events: readonly CounterEvent[];
  readonly remarks: readonly Remark[];
}

/** A stretch in which a counter only counted. */
interface Run {
  readonly fromMs: number;
  readonly toMs: number;
  readonly first: bigint;
  readonly last: bigint;
  /** The use from its end to that of the report. */
  readonly after: bigint;
}

const MAX_SEARCH_DAYS = 64;
const UNREAD = ["estimated", "opening-missed", "closing-missed"];

export function isUnread({ flags }: Use): boolean {
  return flags.some((flag) => UNREAD.includes(flag));
}

export function typedRemark(day: Day): Remark {
  return note("typed", `The reading at the start of {${day}} was typed in.`);
}

/** The nearest freezes on both sides of the day's start at which the counter was read, or else the nearest at all. */
async function reportAround(reports: GatewayReports, meter: string, counter: string, day: Day) {
  let nearest: Report | undefined;
  for (let back = 0, ahead = 0; back <= MAX_SEARCH_DAYS; back = 2 * back || 1) {
    const to = await reports.firstFreezeFrom(addDays(day, ahead));
    if (!to) break;
    const report = await reports.ofMeter(meter, addDays(day, -back), to);
    const use = meterIn(report, meter)?.counters[counter];
    if (!report || !use || Date.parse(report.from) >= reports.calendar.startOf(day)) continue;
    if (!isUnread(use)) return report;
    nearest ??= report;
    ahead = 2 * ahead || 1;
  }
  return nearest;
}

/** None if the readings and breaks that the report lists do not explain its figure. */
function runsOf(counter: string, { opening, closing, events = [], value }: Use, report: Report): Run[] {
  const starts = [{ ...opening, time: report.from }, ...events.map(({ first }) => first)];
  const ends = [...events.map(({ last }) => last), { ...closing, time: report.to }];
  const runs: Run[] = [];
  let after = 0n;
  for (let at = events.length; at >= 0; at--) {
    const [start, end] = [starts[at], ends[at]];
    if (start.value === null || end.value === null || !start.time || !end.time) return [];
    const [first, last] = [quantityOf(counter, start.value), quantityOf(counter, end.value)];
    runs.unshift({ fromMs: Date.parse(start.time), toMs: Date.parse(end.time), first, last, after });
    after = sum([after, last - first, quantityOf(counter, events[at - 1]?.booked ?? 0)]);
  }
  return magnitude(after - quantityOf(counter, value ?? 0)) <= BigInt(runs.length) ? runs : [];
}

function clamped(value: bigint, low: bigint, high: bigint): bigint {
  return value < low ? low : value > high ? high : value;
}

/** The share of `amount` that falls after `timeMs`, in thousandths of a unit. */
function shareAfter(amount: bigint, fromMs: number, toMs: number, timeMs: number): bigint {
  const length = BigInt(Math.max(1, toMs - fromMs));
  const share = 1000n * divided(amount * clamped(BigInt(toMs - timeMs), 0n, length), 1000n * length);
  return clamped(share, 0n, amount);
}

/** Undefined where the ledger has no reading on one side of the day. */
export async function dayStartOf(
  reports: GatewayReports,
  { meter, counter, day }: Omit<DayReading, "value">,
  given: DayReading | undefined,
): Promise<DayStart | undefined> {
  const report = await reportAround(reports, meter, counter, day);
  const own = meterIn(report, meter);
  const use = own?.counters[counter];
  if (!report || !own || !use || use.value === null) return undefined;
  const timeMs = reports.calendar.startOf(day);
  const runs = runsOf(counter, use, report);
  const run = runs.find(({ toMs }) => toMs >= timeMs);
  const remarks = remarksOn(report, own, use).filter(({ flag }) => flag !== "shifted");
  const { serial } = run && run !== runs.at(-1) ? own.opening : own.closing;
  const found = { anchor: report.to, since: report.from, serial, events: use.events ?? [] };

  // A counter that stood still from one freeze to the next showed the same all along.
  if (run && use.value === 0 && (remarks.length === 0 || run.last === 0n))
    return { ...found, rest: 0n, reading: run.last, source: "read", remarks };
  if (given) {
    const value = millionthsOf(given.value);
    // A display leaves the decimals out, so it may show up to one unit less than was stored before.
    if (run && value > run.first - ONE && value < run.last + ONE) {
      const reading = clamped(value, run.first, run.last);
      if (!given.kept) remarks.push(typedRemark(day));
      return {
        ...found,
        rest: run.last - reading + run.after,
        reading,
        source: given.kept ? "kept" : "typed",
        remarks,
      };
    }
    remarks.push(
      doubt("misfit", `The reading given for {${day}} does not lie between the stored ones, and is not used.`),
    );
  }
  remarks.push(
    doubt(
      "no-reading",
      `No reading of {${day}} is kept, so the use around that day is shared by time. A statement that was printed while one was kept may differ.`,
    ),
  );
  const within = run && shareAfter(run.last - run.first, run.fromMs, run.toMs, timeMs);
  if (run && within !== undefined) {
    return { ...found, rest: within + run.after, reading: run.last - within, source: "estimated", remarks };
  }
  const rest = shareAfter(quantityOf(counter, use.value), Date.parse(report.from), Date.parse(report.to), timeMs);
  return { ...found, rest, reading: undefined, source: "estimated", remarks };
}
