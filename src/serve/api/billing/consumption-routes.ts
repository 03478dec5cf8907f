import { areNamesKept } from "../../../billing/ledger/names.ts";
import type { Row } from "../../../billing/ledger/row.ts";
import { inTurns, type Steps } from "../../../billing/ledger/steps.ts";
import { Books } from "../../../billing/reports/books.ts";
import { endAt, type PeriodEnd, precedes } from "../../../billing/reports/ends.ts";
import { Period, rowOf } from "../../../billing/reports/period.ts";
import { InputError } from "../../../util/errors.ts";
import { localText } from "../../../util/time/parse.ts";
import { nextFreezeTime, nextStart } from "../../../util/time/schedule.ts";
import { DAY_MS } from "../../../util/time/zone.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse, json } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import { BillingQuery } from "./billing-query.ts";
import { consumptionHeader, reportCsv } from "./consumption-csv.ts";
import { reportJson } from "./consumption-json.ts";
import { Report } from "./consumption-report.ts";

type Site = Parts<"config" | "freezer" | "platform">;

const MAX_PERIODS = 400;

type WriteReport = (report: Report, index: number) => Iterable<string>;

interface Ends {
  readonly books: Books;
  readonly opening: PeriodEnd;
  readonly closing: PeriodEnd;
}

function endFor(
  { config: { freezeEveryMs, timezone } }: Site,
  books: Books,
  askedMs: number,
): Steps<PeriodEnd | undefined> {
  const everyMs = freezeEveryMs && Number.isFinite(askedMs) ? Math.max(freezeEveryMs, DAY_MS) : undefined;
  return endAt(books, askedMs, everyMs !== undefined && nextFreezeTime(everyMs, timezone, askedMs - 1) === askedMs);
}

/** The ends are found before the reply begins, so that it can be an error. */
function* endsOf(site: Site, query: BillingQuery): Steps<Ends> {
  const books = yield* Books.open(site.freezer.history.ledger);
  const opening = yield* endFor(site, books, query.fromMs);
  const closing = yield* endFor(site, books, query.toMs);
  if (!opening || !closing) throw new HttpError(404, "no freeze has been taken yet");
  const [fromMs, toMs] = [opening.timeMs, closing.timeMs];
  const [from, to] = [fromMs, toMs].map((timeMs) => localText(query.zone, timeMs));
  if (!precedes(opening, closing) && !precedes(closing, opening)) {
    throw new HttpError(404, `consumption needs two freezes, but the one of ${from} is nearest to both ends`);
  }
  // Of all time, the order in which the freezes were taken is enough.
  const isAllTime = query.fromMs === -Infinity && query.toMs === Infinity;
  if (precedes(closing, opening) || (fromMs > toMs && !isAllTime)) {
    throw new HttpError(
      409,
      `the clock was set back between the freezes of ${from} and ${to}; choose other ends, or set freeze ${opening.earlier.sequence} or ${closing.later.sequence} aside`,
    );
  }
  if (query.everyMs && query.everyMs < (toMs - fromMs) / (MAX_PERIODS + 0.1)) {
    throw new InputError(`every: that would be more than ${MAX_PERIODS} periods`);
  }
  const { meter } = query;
  const isAsked = ({ id }: Row): boolean => id === meter;
  if (meter && !(yield* rowOf(closing.later, isAsked)) && !(yield* rowOf(opening.earlier, isAsked))) {
    throw new HttpError(404, `the freezes of ${from} and ${to} have no meter "${meter}"`);
  }
  return { books, opening, closing };
}

/** A period with no freeze of its own at its end is joined to its neighbour, and the two are flagged as shifted. */
function* reports(site: Site, query: BillingQuery, ends: Ends, write: WriteReport): Generator<string> {
  const { everyMs, zone } = query;
  const { books, closing: last } = ends;
  const standIns = books.ledger.mayPredateNames && !areNamesKept(books.shelf) ? site.config.meters : undefined;
  let { opening } = ends;
  let markMs = Math.max(opening.timeMs, query.fromMs);
  let lackingMs: number | undefined;
  for (let index = 0; opening !== last; ) {
    markMs = everyMs ? nextStart(everyMs, zone, markMs) : Infinity;
    const isLast = markMs >= Math.min(last.timeMs, query.toMs);
    const closing = isLast ? last : yield* endFor(site, books, markMs);
    if (!closing || (!isLast && !(precedes(opening, closing) && precedes(closing, last)))) {
      lackingMs ??= markMs;
      continue;
    }
    const period = new Period(books, opening, closing, lackingMs);
    yield* period.load();
    yield* write(new Report(period, query, standIns), index++);
    [opening, lackingMs] = [closing, undefined];
  }
}

export async function consumption(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const query = new BillingQuery(request.query, site.config.timezone, site.platform.clock.wallMs());
  const ends = await inTurns(endsOf(site, query), site.platform.clock);
  function* series(): Generator<string> {
    yield '{"periods":[';
    yield* reports(site, query, ends, reportJson);
    yield "]}";
  }
  return json(query.everyMs ? series() : reports(site, query, ends, reportJson));
}

export async function consumptionCsv(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const query = new BillingQuery(request.query, site.config.timezone, site.platform.clock.wallMs());
  const ends = await inTurns(endsOf(site, query), site.platform.clock);
  function* body(): Generator<string> {
    yield consumptionHeader(query);
    yield* reports(site, query, ends, reportCsv);
  }
  const dayOf = ({ timeMs }: PeriodEnd): string => localText(query.zone, timeMs).slice(0, 10);
  return csv(`consumption-${dayOf(ends.opening)}-to-${dayOf(ends.closing)}.csv`, body());
}
