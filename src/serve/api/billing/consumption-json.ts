import { methodOf } from "../../../billing/freezing/history.ts";
import type { Row } from "../../../billing/ledger/row.ts";
import type { Balance } from "../../../billing/reports/balance.ts";
import type { MeterUse } from "../../../billing/reports/consumption.ts";
import { addFlags, type Estimate, errorOf, FLAGS, type Flag } from "../../../billing/reports/flags.ts";
import { isShifted, type Period } from "../../../billing/reports/period.ts";
import type { CounterEvent, Use } from "../../../billing/reports/trail.ts";
import { QUANTITIES } from "../../../meters/quantities.ts";
import { localText } from "../../../util/time/parse.ts";
import type { Zone } from "../../../util/time/zone.ts";
import { isoTime } from "../../formats/formats.ts";
import type * as Reply from "../../replies/billing.ts";
import type { Report } from "./consumption-report.ts";
import { correctionJson } from "./correction-json.ts";

// JSON has null for an infinite bound.

/** An object's text, left open for more members. */
function opened(value: object): string {
  return JSON.stringify(value).slice(0, -1);
}

function estimateOf(id: number, estimate: Estimate): Reply.Amount {
  const { value = null, low, high, flags } = estimate;
  return { unit: QUANTITIES[id].unit, value, error: errorOf(id, estimate), low, high, flags };
}

function readingOf(reading: Use["closing"]): Reply.Use["closing"] {
  return { value: reading?.value ?? null, time: isoTime(reading && 1000 * reading.readAt) };
}

function eventOf({ number, flags, last, first, booked }: CounterEvent): Reply.CounterEvent {
  return { event: number, flags, last: readingOf(last), first: readingOf(first), booked };
}

function endOf(row: Row | undefined): Reply.MeterUse["closing"] {
  return { method: row ? methodOf(row) : "none", serial: row?.serial ?? null, reason: row?.reason };
}

function notesOf(period: Period, zone: Zone | undefined): string[] {
  const note = (verb: string, askedMs: number, timeMs: number): string =>
    `No freeze is stored at ${localText(zone, askedMs)}, so the period ${verb} at ${localText(zone, timeMs)}.`;
  const { books, contradiction, opening, closing } = period;
  const notes: string[] = [];
  if (contradiction) {
    const [own, other] = contradiction.map(
      (end) => `${end.sequence} (${localText(zone, books.timeline.timeMsOf(end))})`,
    );
    notes.push(`The clock was wrong at freeze ${own} or at freeze ${other}. Set the wrong one aside.`);
  }
  for (const end of [opening, closing]) {
    const [shown, real] = [end.timeMs, books.timeline.timeMsOf(end)].map((timeMs) => localText(zone, timeMs));
    if (shown !== real) notes.push(`The freeze of ${real} was taken while the clock showed ${shown}.`);
  }
  if (isShifted(period.from)) notes.push(note("starts", period.from.askedMs, period.from.timeMs));
  if (isShifted(period.to)) notes.push(note("ends", period.to.askedMs, period.to.timeMs));
  if (period.lackingMs !== undefined) {
    notes.push(
      `No freeze is stored at ${localText(zone, period.lackingMs)}, so the periods on either side are joined.`,
    );
  }
  for (const { id, aside, reason } of books.general) {
    const isNear = aside && aside.from <= closing.sequence + 1 && aside.to >= opening.sequence - 1;
    if (isNear) notes.push(`Correction ${id} sets freezes ${aside.from} to ${aside.to} aside: ${reason}`);
  }
  return notes;
}

function meterJson(report: Report, use: MeterUse): string {
  const { row, opening, closing, flags } = use;
  const [name, formerName] = report.namesOf(use);
  const formerId = flags.includes("renamed") ? opening?.id : undefined;
  const head: Omit<Reply.MeterUse, "opening" | "closing" | "counters"> = {
    id: row.id,
    name,
    formerName,
    formerId,
    parent: report.period.idOf(row.parent) ?? null,
    flags,
    corrections: use.corrections.length > 0 ? use.corrections.map(correctionJson) : undefined,
  };
  const counters = report.wanted(use.uses).map((counter) => {
    const ends = { opening: readingOf(counter.opening), closing: readingOf(counter.closing) };
    const text = JSON.stringify({
      ...estimateOf(counter.id, counter),
      ...ends,
      events: counter.events.length > 0 ? counter.events.map(eventOf) : undefined,
    } satisfies Reply.Use);
    return `"${QUANTITIES[counter.id].name}":${text}`;
  });
  return `${opened({ ...head, opening: endOf(opening), closing: endOf(closing) })},"counters":{${counters.join()}}}`;
}

function balanceJson(report: Report, balance: Balance): [Flag[], string] {
  const flags: Flag[] = [];
  const { id, subMeters } = balance;
  const counters: Reply.Balance["counters"] = {};
  for (const line of report.wanted(balance.differences())) {
    addFlags(flags, line.flags);
    counters[line.name] = {
      ...estimateOf(line.id, line),
      main: line.main ?? null,
      subMeters: line.subMeters ?? null,
    };
  }
  return [flags, JSON.stringify({ id, subMeters, flags, counters } satisfies Reply.Balance)];
}

export function* reportJson(report: Report, index: number): Generator<string> {
  if (index > 0) yield ",";
  const { period } = report;
  const { zone } = report.query;
  const asked = (timeMs: number): string | null => (Number.isFinite(timeMs) ? isoTime(timeMs) : null);
  yield opened({
    from: isoTime(period.from.timeMs),
    to: isoTime(period.to.timeMs),
    asked: { from: asked(period.from.askedMs), to: asked(period.to.askedMs) },
    timezone: zone?.name ?? "UTC",
    notes: notesOf(period, zone),
  } satisfies Omit<Reply.Report, "meters" | "balances" | "legend">);

  const flags: Flag[] = [...period.flags];
  let count = 0;
  const listed = (own: readonly Flag[], text: string): string => {
    addFlags(flags, own);
    return count++ > 0 ? `,${text}` : text;
  };
  yield ',"meters":[';
  yield* report.eachMeter((use) => listed(use.flags, meterJson(report, use)));
  count = 0;
  yield '],"balances":[';
  yield* report.eachBalance((balance) => listed(...balanceJson(report, balance)));
  yield `],"legend":${JSON.stringify(Object.fromEntries(flags.map((flag) => [flag, FLAGS[flag]])))}}`;
}
