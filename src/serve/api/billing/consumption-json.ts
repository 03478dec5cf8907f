import type { Row } from "../../../billing/ledger/row.ts";
import type { Balance } from "../../../billing/reports/balance.ts";
import {
  addFlags,
  type Estimate,
  errorOf,
  FLAGS,
  type Flag,
  type MeterUse,
  type Use,
} from "../../../billing/reports/consumption.ts";
import type { Period } from "../../../billing/reports/period.ts";
import { QUANTITIES } from "../../../meters/quantities.ts";
import { localText } from "../../../util/time/parse.ts";
import type { Zone } from "../../../util/time/zone.ts";
import { isoTime } from "../../formats/formats.ts";
import type * as Reply from "../../replies/billing.ts";
import type { Report } from "./consumption-report.ts";

// JSON has null for an infinite bound.

/** An object's text, left open for more members. */
function opened(value: object): string {
  return JSON.stringify(value).slice(0, -1);
}

function estimateOf(id: number, estimate: Estimate): Reply.Amount {
  const { value = null, low, high } = estimate;
  return { unit: QUANTITIES[id].unit, value, error: errorOf(id, estimate), low, high };
}

function readingOf(reading: Use["closing"]): Reply.Use["closing"] {
  return { value: reading?.value ?? null, time: isoTime(reading && 1000 * reading.readAt) };
}

function endOf(row: Row | undefined): Reply.MeterUse["closing"] {
  const method = !row || row.method === "removed" ? "none" : row.method;
  return { method, serial: row?.serial ?? null, reason: row?.reason };
}

function notesOf(period: Period, zone: Zone | undefined): string[] {
  const note = (verb: string, askedMs: number, timeMs: number): string =>
    `No freeze is stored at ${localText(zone, askedMs)}, so the period ${verb} at ${localText(zone, timeMs)}.`;
  const notes: string[] = [];
  if (period.isOpeningShifted) notes.push(note("starts", period.askedFromMs, period.opening.timeMs));
  if (period.isClosingShifted) notes.push(note("ends", period.askedToMs, period.closing.timeMs));
  return notes;
}

function meterJson(report: Report, use: MeterUse): string {
  const { row, opening, closing, flags } = use;
  const formerId = flags.includes("renamed") ? opening?.id : undefined;
  const head: Omit<Reply.MeterUse, "opening" | "closing" | "counters"> = {
    id: row.id,
    name: report.nameOf(use),
    formerId,
    parent: report.period.idOf(row.parent) ?? null,
    flags,
  };
  const counters = report.wanted(use.uses).map((counter) => {
    const ends = { opening: readingOf(counter.opening), closing: readingOf(counter.closing) };
    const text = JSON.stringify({
      ...estimateOf(counter.id, counter),
      flags: counter.flags,
      ...ends,
    } satisfies Reply.Use);
    return `"${QUANTITIES[counter.id].name}":${text}`;
  });
  return `${opened({ ...head, opening: endOf(opening), closing: endOf(closing) })},"counters":{${counters.join()}}}`;
}

function balanceJson(report: Report, balance: Balance): string {
  const { id, subMeters } = balance;
  const counters: Reply.Balance["counters"] = {};
  for (const line of report.wanted(balance.differences())) {
    counters[line.name] = {
      ...estimateOf(line.id, line),
      main: line.main ?? null,
      subMeters: line.subMeters ?? null,
    };
  }
  return JSON.stringify({ id, subMeters, flags: balance.flags, counters } satisfies Reply.Balance);
}

export function* reportJson(report: Report, index: number): Generator<string> {
  if (index > 0) yield ",";
  const { period } = report;
  const { zone } = report.query;
  const asked = (timeMs: number): string | null => (Number.isFinite(timeMs) ? isoTime(timeMs) : null);
  yield opened({
    from: isoTime(period.opening.timeMs),
    to: isoTime(period.closing.timeMs),
    asked: { from: asked(period.askedFromMs), to: asked(period.askedToMs) },
    timezone: zone?.name ?? "UTC",
    notes: report.isClockInDoubt ? [FLAGS.clock, ...notesOf(period, zone)] : notesOf(period, zone),
  } satisfies Omit<Reply.Report, "meters" | "balances" | "legend">);

  const flags: Flag[] = report.flags;
  let count = 0;
  const listed = (own: readonly Flag[], text: string): string => {
    addFlags(flags, own);
    return count++ > 0 ? `,${text}` : text;
  };
  yield ',"meters":[';
  yield* report.eachMeter((use) => listed(use.flags, meterJson(report, use)));
  count = 0;
  yield '],"balances":[';
  yield* report.eachBalance((balance) => listed(balance.flags, balanceJson(report, balance)));
  yield `],"legend":${JSON.stringify(Object.fromEntries(flags.map((flag) => [flag, FLAGS[flag]])))}}`;
}
