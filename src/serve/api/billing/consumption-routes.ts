import { inTurns } from "../../../billing/ledger/steps.ts";
import type { StoredFreeze } from "../../../billing/ledger/stored-freeze.ts";
import { freezeFor, hasMeter, Period } from "../../../billing/reports/period.ts";
import { InputError } from "../../../util/errors.ts";
import { localText } from "../../../util/time/parse.ts";
import { nextStart } from "../../../util/time/schedule.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse, json } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import { BillingQuery } from "./billing-query.ts";
import { consumptionHeader, reportCsv } from "./consumption-csv.ts";
import { reportJson } from "./consumption-json.ts";
import { Report } from "./consumption-report.ts";

type Site = Parts<"config" | "freezer" | "platform">;

const MAX_PERIODS = 400;

type WriteReport = (report: Report, index: number) => Iterable<string>;

/** The freezes at the ends, which are found before the reply begins, so that it can be an error. */
async function endsOf({ freezer, platform }: Site, query: BillingQuery): Promise<StoredFreeze[]> {
  const { ledger } = freezer.history;
  const opening = await inTurns(freezeFor(ledger, query.fromMs), platform.clock);
  const closing =
    query.toMs === Infinity ? ledger.latest?.freeze : await inTurns(freezeFor(ledger, query.toMs), platform.clock);
  if (!opening || !closing) throw new HttpError(404, "no freeze has been taken yet");
  const [from, to] = [opening, closing].map(({ timeMs }) => localText(query.zone, timeMs));
  if (opening.sequence === closing.sequence) {
    throw new HttpError(404, `consumption needs two freezes, but the one of ${from} is nearest to both ends`);
  }
  if (opening.sequence > closing.sequence || opening.timeMs > closing.timeMs) {
    throw new HttpError(409, `the clock was set back between the freezes of ${from} and ${to}; choose other ends`);
  }
  const shortest = (closing.timeMs - opening.timeMs) / (MAX_PERIODS + 0.1);
  if (query.everyMs && query.everyMs < shortest) {
    throw new InputError(`every: that would be more than ${MAX_PERIODS} periods`);
  }
  const { meter } = query;
  const isIn = async (freeze: StoredFreeze): Promise<boolean> =>
    !meter || inTurns(hasMeter(freeze, meter), platform.clock);
  if (!(await isIn(closing)) && !(await isIn(opening))) {
    throw new HttpError(404, `the freezes of ${from} and ${to} have no meter "${meter}"`);
  }
  return [opening, closing];
}

/** A period with no freeze of its own at its end goes into the next. */
function* reports(site: Site, query: BillingQuery, ends: StoredFreeze[], write: WriteReport): Generator<string> {
  const { everyMs, zone } = query;
  const { ledger } = site.freezer.history;
  const last = ends[1];
  let [opening, askedFromMs, markMs] = [ends[0], query.fromMs, Math.max(ends[0].timeMs, query.fromMs)];
  for (let index = 0; opening !== last; ) {
    markMs = everyMs ? nextStart(everyMs, zone, markMs) : Infinity;
    const isLast = markMs >= Math.min(last.timeMs, query.toMs);
    const closing = isLast ? last : yield* freezeFor(ledger, markMs);
    if (!closing || (!isLast && (closing.sequence <= opening.sequence || closing.sequence >= last.sequence)))
      continue;
    const period = new Period(opening, closing, askedFromMs, isLast ? query.toMs : markMs);
    yield* period.load();
    const isClockInDoubt = ledger.isTimeInDoubt(opening) || ledger.isTimeInDoubt(closing);
    yield* write(new Report(period, query, site.config.meters, isClockInDoubt), index++);
    [opening, askedFromMs] = [closing, markMs];
  }
}

export async function consumption(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const query = new BillingQuery(request.query, site.config.timezone);
  const ends = await endsOf(site, query);
  function* series(): Generator<string> {
    yield '{"periods":[';
    yield* reports(site, query, ends, reportJson);
    yield "]}";
  }
  return json(query.everyMs ? series() : reports(site, query, ends, reportJson));
}

export async function consumptionCsv(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const query = new BillingQuery(request.query, site.config.timezone);
  const ends = await endsOf(site, query);
  function* body(): Generator<string> {
    yield consumptionHeader(query);
    yield* reports(site, query, ends, reportCsv);
  }
  const [from, to] = ends.map(({ timeMs }) => localText(query.zone, timeMs).slice(0, 10));
  return csv(`consumption-${from}-to-${to}.csv`, body());
}
