import { entryOf } from "../../billing/freezing/history.ts";
import { TIERS } from "../../billing/ledger/layout.ts";
import type { Ledger } from "../../billing/ledger/ledger.ts";
import { type Row, tallyOf } from "../../billing/ledger/row.ts";
import { FreezeLost, type RowReader, type StoredFreeze } from "../../billing/ledger/stored-freeze.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import type * as Reply from "../replies/billing.ts";
import { type Cell, isoTime, jsonList } from "./formats.ts";

/** Which freezes are asked for, and how their CSV is written. */
interface FreezeQuery {
  readonly fromMs: number;
  readonly toMs: number;
  readonly limit: number;
  readonly meter: string | undefined;
  readonly mark: string;
  csvRow(cells: readonly Cell[]): string;
  amountCells(id: number, amounts: readonly (number | undefined)[]): Cell[];
}

const CSV_COLUMNS = "time meter serial method counter unit value low high reason";

function isWanted({ id, method }: Row, meter: string | undefined): boolean {
  return method !== "removed" && (meter === undefined || id === meter);
}

/** What a reader must know before it subtracts an earlier freeze's value from this one's. */
function flagsOf(row: Row, id: number): Reply.FreezeFlag[] {
  const news = tallyOf(row, id)?.news;
  const flags: Reply.FreezeFlag[] = row.method === "estimated" ? ["estimated"] : [];
  return news ? [...flags, news] : flags;
}

function entryJson(row: Row): string {
  const { serial = null, method, reason, counters } = entryOf(row);
  const values: Record<string, number> = {};
  const bounds: Reply.FreezeEntry["bounds"] = {};
  let flags: Reply.FreezeEntry["flags"];
  for (const { id, value, low, high } of counters) {
    const own = flagsOf(row, id);
    if (own.length > 0) flags = { ...flags, [QUANTITIES[id].name]: own };
    values[QUANTITIES[id].name] = value;
    bounds[QUANTITIES[id].name] = [low, high];
  }
  return JSON.stringify({ id: row.id, serial, method, values, bounds, flags, reason } satisfies Reply.FreezeEntry);
}

/** All but the closing brackets. */
function* openFreezeJson(freeze: StoredFreeze, reader: RowReader, meter?: string): Generator<string> {
  const { gapFrom, count } = reader.head;
  const time = isoTime(freeze.timeMs);
  const gap = gapFrom ? { from: isoTime(1000 * gapFrom), to: time } : undefined;
  const head: Omit<Reply.Freeze, "meters"> = { time, sequence: freeze.sequence, gap };
  yield `${JSON.stringify(head).slice(0, -1)},"meters":[`;
  let written = 0;
  const textOf = (row: Row): string => (isWanted(row, meter) ? (written++ > 0 ? "," : "") + entryJson(row) : "");
  for (; reader.position < count; yield "") yield textOf(reader.next());
}

/** Throws a FreezeLost: for damage before any text, and later if the freeze makes room for a new one. */
export function* freezeJson(freeze: StoredFreeze): Generator<string> {
  yield* freeze.verify();
  yield* openFreezeJson(freeze, freeze.reader());
  yield "]}";
}

/**
 * Writes the sound freezes that a query asks for, and counts the damaged ones. `write` gives a freeze's text, and `cut`
 * ends that of one which made room for a new freeze half way.
 */
function* eachFreeze(
  ledger: Ledger,
  { fromMs, toMs, limit }: FreezeQuery,
  write: (freeze: StoredFreeze, index: number) => Iterable<string>,
  cut: (freeze: StoredFreeze, reason: string) => string,
): Generator<string, number> {
  let [damaged, written] = [0, 0];
  let previous: StoredFreeze | undefined;
  for (const freeze of ledger.between(fromMs, toMs, () => damaged++)) {
    if (!(yield* freeze.verify(previous))) {
      if (freeze.isDamaged) damaged++;
      continue;
    }
    previous = freeze;
    try {
      yield* write(freeze, written);
    } catch (error) {
      if (!(error instanceof FreezeLost)) throw error;
      yield cut(freeze, error.message);
    }
    if (++written === limit) break;
  }
  return damaged;
}

export function* freezesJson(ledger: Ledger, query: FreezeQuery): Generator<string> {
  function* write(freeze: StoredFreeze, index: number): Generator<string> {
    const reader = freeze.reader();
    if (index > 0) yield ",";
    yield* openFreezeJson(freeze, reader, query.meter);
    yield "]}";
  }
  yield '{"freezes":[';
  const damaged = yield* eachFreeze(ledger, query, write, (_, reason) => `],"error":${JSON.stringify(reason)}}`);
  yield damaged > 0 ? `],"damaged":${damaged}}` : "]}";
}

/** From the directories alone. */
export function freezeTimesJson(ledger: Ledger, { fromMs, toMs, limit }: FreezeQuery): Iterable<string> {
  function* freezes(): Generator<Reply.FreezeTimes["freezes"][number]> {
    let count = 0;
    for (const { timeMs, sequence, tier } of ledger.between(fromMs, toMs)) {
      yield { time: isoTime(timeMs), sequence, kept: TIERS[tier] };
      if (++count === limit) return;
    }
  }
  return jsonList('"freezes"', freezes(), (freeze) => [JSON.stringify(freeze), ""]);
}

function entryCsv(row: Row, time: string, query: FreezeQuery): string {
  if (!isWanted(row, query.meter)) return "";
  const { serial, method, reason, counters } = entryOf(row);
  const start = [time, row.id, serial, method];
  if (counters.length === 0) return query.csvRow([...start, "", "", "", "", "", reason]);
  const remarkOn = (id: number): string => [flagsOf(row, id).join(" "), reason].filter(Boolean).join(": ");
  const rows = counters.map(({ id, value, low, high }) =>
    query.csvRow([...start, QUANTITIES[id].name, ...query.amountCells(id, [value, low, high]), remarkOn(id)]),
  );
  return rows.join("");
}

/** A row for each counter, one for each meter that was missed, and one for each gap. */
export function* freezesCsv(ledger: Ledger, query: FreezeQuery): Generator<string> {
  const remark = (timeMs: number | undefined, method: string, reason: string): string =>
    query.csvRow([isoTime(timeMs) ?? "", "", "", method, "", "", "", "", "", reason]);
  function* write(freeze: StoredFreeze): Generator<string> {
    const reader = freeze.reader();
    const { gapFrom, count } = reader.head;
    const time = isoTime(freeze.timeMs) ?? "";
    if (gapFrom) yield remark(1000 * gapFrom, "gap", `no scheduled freeze was taken from here until ${time}`);
    for (; reader.position < count; yield "") yield entryCsv(reader.next(), time, query);
  }
  yield query.mark + query.csvRow(CSV_COLUMNS.split(" "));
  const damaged = yield* eachFreeze(ledger, query, write, ({ timeMs }, reason) => remark(timeMs, "cut", reason));
  if (damaged > 0) yield remark(undefined, "damaged", `damaged freezes that are left out: ${damaged}`);
}
