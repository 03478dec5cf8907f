import { findQuantity, QUANTITIES } from "../../../meters/quantities.ts";
import { BILLABLE } from "../../../meters/shared/counters.ts";
import { InputError } from "../../../util/errors.ts";
import { roundTo } from "../../../util/numbers.ts";
import { namedPeriod, PERIOD_NAMES } from "../../../util/time/named-periods.ts";
import { parseMoment } from "../../../util/time/parse.ts";
import { PERIOD_FORMS, parsePeriod } from "../../../util/time/schedule.ts";
import type { Zone } from "../../../util/time/zone.ts";
import { choiceIn, csvMarkOf, csvStyleOf } from "../../formats/csv-query.ts";
import { type Cell, type CsvStyle, csvRow } from "../../formats/formats.ts";
import { HttpError } from "../../http/message.ts";

/** Without a regular expression, which XS would compile for each request. */
function isCount(text: string): boolean {
  return text[0] !== "0" && Array.from(text).every((character) => character >= "0" && character <= "9");
}

/** `period` stands for both ends. */
function endOf(query: Map<string, string>, key: "from" | "to", zone: Zone | undefined, nowMs?: number): number {
  const isEnd = key === "to";
  const period = query.get("period");
  if (period && query.get(key)) throw new InputError(`give period or ${key}, not both`);
  const text = (period || query.get(key))?.trim();
  if (!text) return isEnd ? Infinity : -Infinity;
  const name = text.toLowerCase();
  if (PERIOD_NAMES.includes(name)) {
    if (nowMs === undefined) throw new HttpError(409, `the clock is not set, so give ${name} by its dates`);
    return namedPeriod(name, zone, nowMs)[isEnd ? 1 : 0];
  }
  if (period ? text.length !== "2026-11".length || !isCount(text[0]) : name[0] >= "a") {
    const forms = `${PERIOD_NAMES.join(", ")}, or a month such as 2026-11${period ? "" : ", a date or a time"}`;
    throw new InputError(`${period ? "period" : key} must be ${forms}`);
  }
  return parseMoment(period ? "period" : key, text, zone, isEnd);
}

/** What a request for freezes or consumption asks for. An end that is left out is infinite. */
export class BillingQuery {
  readonly fromMs: number;
  readonly toMs: number;
  readonly meter: string | undefined;
  readonly counter: number | undefined;
  readonly everyMs: number | undefined;
  readonly limit: number;
  readonly style: CsvStyle;
  private readonly isKilo: boolean;

  constructor(
    private readonly query: Map<string, string>,
    readonly zone: Zone | undefined,
    nowMs?: number,
  ) {
    this.fromMs = endOf(query, "from", zone, nowMs);
    this.toMs = endOf(query, "to", zone, nowMs);
    if (this.fromMs > this.toMs) throw new InputError("from is later than to");
    this.meter = query.get("meter") || undefined;
    const counters = BILLABLE.map((id) => QUANTITIES[id].name);
    this.counter = findQuantity(choiceIn(query, "counter", counters) ?? "");

    const [every, limit] = [query.get("every"), query.get("limit")];
    this.everyMs = every ? parsePeriod(every) : undefined;
    if (every && !this.everyMs) throw new InputError(`every: "${every}" is not ${PERIOD_FORMS}`);
    if (limit && !isCount(limit)) throw new InputError("limit must be a whole number from 1 on");
    this.limit = limit ? Number(limit) : Infinity;

    this.style = csvStyleOf(query);
    this.isKilo = choiceIn(query, "energy", ["wh", "kwh"]) === "kwh";
  }

  get mark(): string {
    return csvMarkOf(this.query);
  }

  csvRow(cells: readonly Cell[]): string {
    return csvRow(cells, this.style);
  }

  /** A counter's unit, and then the amounts in it. Unknown ones are empty. */
  amountCells(id: number, amounts: readonly (number | undefined)[]): Cell[] {
    const { unit } = QUANTITIES[id];
    const isScaled = this.isKilo && unit.endsWith("h");
    const cells = amounts.map((amount = Infinity) => {
      if (!Number.isFinite(amount)) return undefined;
      return isScaled ? roundTo(amount / 1000, 6) : amount;
    });
    return [isScaled ? `k${unit}` : unit, ...cells];
  }
}
