import { findQuantity, QUANTITIES } from "../../../meters/quantities.ts";
import { BILLABLE } from "../../../meters/shared/counters.ts";
import { constant } from "../../../util/constant.ts";
import { InputError } from "../../../util/errors.ts";
import { nearest } from "../../../util/nearest.ts";
import { roundTo } from "../../../util/numbers.ts";
import { parseMoment } from "../../../util/time/parse.ts";
import { PERIOD_FORMS, parsePeriod } from "../../../util/time/schedule.ts";
import type { Zone } from "../../../util/time/zone.ts";
import { type Cell, type CsvStyle, csvRow } from "../../formats/formats.ts";

const SEPARATORS = constant(["comma", "semicolon", "tab"]);
const BYTE_ORDER_MARK = "\ufeff";

/** Without a regular expression, which XS would compile for each request. */
function isCount(text: string): boolean {
  return text[0] !== "0" && Array.from(text).every((character) => character >= "0" && character <= "9");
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
  ) {
    const [from, to] = [query.get("from"), query.get("to")];
    this.fromMs = from ? parseMoment("from", from, zone, false) : -Infinity;
    this.toMs = to ? parseMoment("to", to, zone, true) : Infinity;
    if (this.fromMs > this.toMs) throw new InputError("from is later than to");
    this.meter = query.get("meter") || undefined;
    const counters = BILLABLE.map((id) => QUANTITIES[id].name);
    this.counter = findQuantity(this.choice("counter", counters) ?? "");

    const [every, limit] = [query.get("every"), query.get("limit")];
    this.everyMs = every ? parsePeriod(every) : undefined;
    if (every && !this.everyMs) throw new InputError(`every: "${every}" is not ${PERIOD_FORMS}`);
    if (limit && !isCount(limit)) throw new InputError("limit must be a whole number from 1 on");
    this.limit = limit ? Number(limit) : Infinity;

    const separator = this.choice("separator", SEPARATORS) ?? "comma";
    const decimal = this.choice("decimal", ["point", "comma"]) ?? (separator === "semicolon" ? "comma" : "point");
    this.style = { separator: ",;\t"[SEPARATORS.indexOf(separator)], decimal: decimal === "comma" ? "," : "." };
    this.isKilo = this.choice("energy", ["wh", "kwh"]) === "kwh";
  }

  /** A spreadsheet needs the mark to know UTF-8, but scripts that read the plain form expect none. */
  get mark(): string {
    return this.query.has("separator") ? BYTE_ORDER_MARK : "";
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

  private choice(key: string, choices: readonly string[]): string | undefined {
    const text = this.query.get(key)?.toLowerCase();
    if (!text || choices.includes(text)) return text || undefined;
    const advice = choices.length > 3 ? `the nearest is ${nearest(text, choices)}` : `give ${choices.join(" or ")}`;
    throw new InputError(`${key}: "${this.query.get(key)}" is unknown; ${advice}`);
  }
}
