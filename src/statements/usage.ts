import type { CounterEvent, Report } from "../serve/replies/billing.ts";
import type { Day, DayReading } from "../serve/replies/tenancies.ts";
import { quantityOf } from "./counters.ts";
import { type DayStart, dayStartOf, isUnread, typedRemark } from "./day-start.ts";
import type { Span } from "./days.ts";
import { decimalText, magnitude, millionthsOf, ONE } from "./exact.ts";
import { type GatewayReports, meterIn } from "./gateway-reports.ts";
import { distinct, doubt, note, type Remark, remarksOn } from "./remarks.ts";

/** A counter at one end of a span. */
export interface End {
  readonly day: Day;
  readonly reading: bigint | undefined;
  readonly source: DayStart["source"];
  readonly serial: string | null;
}

/** What a counter counted in a span of days. */
export interface Usage {
  readonly meter: string;
  readonly counter: string;
  /** Undefined if it is not known. */
  readonly quantity: bigint | undefined;
  /** The most that a reading's coarseness can put it off. */
  readonly error: bigint;
  readonly opening: End;
  readonly closing: End;
  readonly remarks: readonly Remark[];
}

const UNKNOWN = doubt("unknown", "The gateway has no two readings of this counter for these days.");
const SLIP_FACTOR = 5n;
const SIDES = ["opening", "closing"] as const;

/** Finds the use between the starts of any two days, whatever freezes the ledger has. */
export class UsageFinder {
  /** The ledger's readings within a month that were used. It keeps them for a shorter time than month ends. */
  readonly perishable = new Map<string, DayReading>();
  /** The readings that were wanted, and are neither kept nor typed. */
  readonly lacking = new Map<string, Omit<DayReading, "value">>();
  private readonly given: Map<string, DayReading>;

  constructor(
    private readonly reports: GatewayReports,
    readings: readonly DayReading[],
  ) {
    this.given = new Map(readings.map((reading) => [keyOf(reading), reading]));
  }

  async of(meter: string, counter: string, span: Span): Promise<Usage> {
    const { reports } = this;
    const days = [span.from, span.until];
    const direct = await reports.ofMeter(meter, span.from, span.until);
    const starts: (DayStart | undefined)[] = [];
    for (const [side, day] of days.entries())
      starts.push(await this.startOf({ meter, counter, day }, direct, side));

    const [from, to] = days.map((day, side) => starts[side]?.anchor ?? day);
    const [fromMs, toMs] = days.map(
      (day, side) => Date.parse(starts[side]?.anchor ?? "") || reports.calendar.startOf(day),
    );
    const report = fromMs < toMs ? await reports.ofMeter(meter, from, to) : undefined;
    const between = fromMs > toMs ? await reports.ofMeter(meter, to, from) : report;
    const own = meterIn(between, meter);
    const use = own?.counters[counter];
    const remarks =
      between && own && use ? remarksOn(between, own, use).filter(({ flag }) => flag !== "shifted") : [];
    const counted = fromMs === toMs ? 0 : (use?.value ?? undefined);
    let quantity = counted === undefined ? undefined : quantityOf(counter, fromMs > toMs ? -counted : counted);

    const ends: End[] = [];
    for (const [side, day] of days.entries()) {
      const [start, sign] = [starts[side], side === 0 ? 1n : -1n];
      const wanted = { meter, counter, day };
      if (start) {
        if (quantity !== undefined) quantity += sign * start.rest;
        remarks.push(...start.remarks);
        if (start.source === "estimated") this.lacking.set(keyOf(wanted), wanted);
        ends.push({ day, reading: start.reading, source: start.source, serial: start.serial });
        continue;
      }
      const stored = report ? use?.[SIDES[side]].value : undefined;
      const reading = typeof stored === "number" ? quantityOf(counter, stored) : undefined;
      const serial = own?.[SIDES[side]].serial ?? null;
      const end: End = { day, reading, source: "read", serial };
      if (!report || reading === undefined || quantity === undefined) ends.push(end);
      else if (this.hasFreezeAt(report, side, day)) {
        if (use && isUnread(use) && !(await reports.wasRead(meter, counter, day)))
          this.lacking.set(keyOf(wanted), wanted);
        else if (!day.endsWith("-01") && this.given.get(keyOf(wanted))?.value !== decimalText(reading))
          this.perishable.set(keyOf(wanted), { ...wanted, value: decimalText(reading), kept: true });
        ends.push(end);
      } else {
        // The day lies before the first freeze, or after the last.
        const given = this.given.get(keyOf(wanted));
        const beyond = given && sign * (reading - millionthsOf(given.value));
        const isTyped = given && beyond !== undefined && beyond >= 0n;
        if (isTyped && isSlip(reading, millionthsOf(given.value), quantity, report, reports.calendar.startOf(day)))
          remarks.push(doubt("misfit", `The reading given for {${day}} is far from the stored ones.`));
        if (isTyped) quantity += beyond;
        else if (side === 0) this.lacking.set(keyOf(wanted), wanted);
        remarks.push(isTyped ? typedRemark(day) : outsideRemark(side, day));
        ends.push(isTyped ? { ...end, reading: millionthsOf(given.value), source: "typed" } : end);
      }
    }
    if (fromMs >= toMs && starts[0] && !starts[1])
      ends[1] = await this.closingAfter(starts[0], ends[1], meter, counter);

    const events = [...(use?.events ?? []), ...starts.flatMap((start) => start?.events ?? [])];
    const isWithin = ({ first }: CounterEvent): boolean => {
      const timeMs = Date.parse(first.time ?? "");
      return timeMs > reports.calendar.startOf(span.from) && timeMs <= reports.calendar.startOf(span.until);
    };
    remarks.push(...events.filter(isWithin).flatMap((event) => this.breakRemarks(counter, event)));
    if (quantity !== undefined && quantity < 0n) {
      remarks.push(doubt("misfit", "The closing reading is below the opening one."));
      quantity = undefined;
    } else if (quantity === undefined) remarks.push(UNKNOWN);
    const error = quantityOf(counter, use?.error ?? meterIn(direct, meter)?.counters[counter]?.error ?? 0);
    return { meter, counter, quantity, error, opening: ends[0], closing: ends[1], remarks: distinct(remarks) };
  }

  /** Undefined where the ledger's own reading of that day counts, or where it has none on one side. */
  private async startOf(wanted: Omit<DayReading, "value">, direct: Report | undefined, side: number) {
    const { reports } = this;
    const given = this.given.get(keyOf(wanted));
    const use = meterIn(direct, wanted.meter)?.counters[wanted.counter];
    const hasFreeze = direct
      ? this.hasFreezeAt(direct, side, wanted.day)
      : Date.parse((await reports.firstFreezeFrom(wanted.day)) ?? "") === reports.calendar.startOf(wanted.day);
    if (!hasFreeze) return dayStartOf(reports, wanted, given);
    if (!given || given.kept || (use && !isUnread(use))) return undefined;
    const wasRead = await reports.wasRead(wanted.meter, wanted.counter, wanted.day);
    return wasRead ? undefined : dayStartOf(reports, wanted, given);
  }

  private hasFreezeAt(report: Report, side: number, day: Day): boolean {
    return Math.abs(Date.parse(side === 0 ? report.from : report.to) - this.reports.calendar.startOf(day)) < 1000;
  }

  /** A span that ends at its opening's anchor has no report of its own to take the closing reading from. */
  private async closingAfter({ since }: DayStart, end: End, meter: string, counter: string): Promise<End> {
    const own = meterIn(await this.reports.ofMeter(meter, since, end.day), meter);
    const value = own?.counters[counter]?.closing.value;
    if (!own || typeof value !== "number") return end;
    return { ...end, reading: quantityOf(counter, value), serial: own.closing.serial };
  }

  /** The readings on either side of a break, without which the opening and closing ones do not explain the use. */
  private breakRemarks(counter: string, { last, first, booked, flags }: CounterEvent): Remark[] {
    if (last.value === null || first.value === null || !first.time) return [];
    const [before, after, between] = [last.value, first.value, booked].map((value) =>
      decimalText(quantityOf(counter, value)),
    );
    const day = this.reports.calendar.dayAt(Date.parse(first.time));
    const text = `On {${day}} the counter went from {${before}} to {${after}}; {${between}} is billed for the time between.`;
    return [note(flags[0], text)];
  }
}

export function keyOf({ meter, counter, day }: Omit<DayReading, "value">): string {
  return `${day} ${counter} ${meter}`;
}

/** A digit too many or too few: a typed reading of another size than the stored one, which the meter's pace does not explain. */
function isSlip(stored: bigint, typed: bigint, used: bigint, report: Report, timeMs: number): boolean {
  const [fromMs, toMs] = [report.from, report.to].map(Date.parse);
  const usual = (Number(used + ONE) * Math.max(fromMs - timeMs, timeMs - toMs)) / (toMs - fromMs);
  const isOtherSize = typed > SLIP_FACTOR * stored || stored > SLIP_FACTOR * typed;
  return isOtherSize && magnitude(typed - stored) > Number(SLIP_FACTOR) * usual;
}

function outsideRemark(side: number, day: Day): Remark {
  return side === 0
    ? doubt("no-reading", `The gateway has no reading from {${day}} or before. Earlier use is not included.`)
    : doubt("open", `The gateway has no reading from {${day}} or later. The use counts up to its latest one.`);
}
