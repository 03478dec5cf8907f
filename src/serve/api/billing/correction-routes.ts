import { isStorable, tidy } from "../../../billing/ledger/amounts.ts";
import { type Correction, correctionAt, correctionSlip, TRUTHS } from "../../../billing/ledger/correction.ts";
import { LedgerFull } from "../../../billing/ledger/ledger.ts";
import { inTurns, type Steps } from "../../../billing/ledger/steps.ts";
import type { StoredFreeze } from "../../../billing/ledger/stored-freeze.ts";
import { Books } from "../../../billing/reports/books.ts";
import {
  asideDraft,
  type Draft,
  type Event,
  eventDraft,
  meterRow,
  stepDraft,
  withdrawalDraft,
} from "../../../billing/reports/correcting.ts";
import { fileCorrection } from "../../../billing/reports/filing.ts";
import type { Section } from "../../../config/section.ts";
import { QUANTITIES } from "../../../meters/quantities.ts";
import { BILLABLE } from "../../../meters/shared/counters.ts";
import { constant } from "../../../util/constant.ts";
import { InputError, messageOf } from "../../../util/errors.ts";
import { nearest } from "../../../util/nearest.ts";
import { localText, parseMoment } from "../../../util/time/parse.ts";
import type { Zone } from "../../../util/time/zone.ts";
import { isoTime } from "../../formats/formats.ts";
import { HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import { bodySection } from "../bodies.ts";
import { correctionJson } from "./correction-json.ts";

type Site = Parts<"config" | "freezer" | "platform" | "events">;

const MAX_REASON_CHARACTERS = 200;
const MAX_DAYS = 36_500;
const MAX_NUMBER = 0x7fffffff;
/** Each kind of correction has its own key, and takes these beside it. */
const FORMS = constant([
  ["event", "meter", "counter", "was", "final", "first", "days"],
  ["setAside", "until", "meter", "counter"],
  ["wrongStep"],
  ["withdraw"],
]);
const KEYS = constant(["reason", ...new Set(FORMS.flat())]);

function formOf(body: Section): string {
  const form = FORMS.find(([key]) => body.text(key));
  if (!form) throw new InputError(`give one of ${FORMS.map(([key]) => key).join(", ")}`);
  const stray = KEYS.find((key) => key !== "reason" && body.text(key) && !form.includes(key));
  return stray ? body.fail(stray, `it does not go with ${form[0]}`) : form[0];
}

function counterOf(body: Section): number | undefined {
  const name = body.text("counter")?.toLowerCase();
  if (name === undefined) return undefined;
  const names = BILLABLE.map((id) => QUANTITIES[id].name);
  if (!names.includes(name)) body.fail("counter", `"${name}" is unknown; the nearest is ${nearest(name, names)}`);
  return BILLABLE[names.indexOf(name)];
}

function readingOf(body: Section, key: string, counter: number | undefined): number | undefined {
  const reading = body.number(key, 0, 1e12);
  if (reading === undefined) return undefined;
  if (counter === undefined) return body.fail("counter", `missing; ${key} is a reading of one counter`);
  return isStorable(counter, reading) ? tidy(counter, reading) : body.fail(key, "it is too large");
}

function eventOf(body: Section): Event {
  const text = body.text("event");
  return text === "added" || text === "removed" ? text : (body.integer("event", 1, MAX_NUMBER) ?? 0);
}

/** By its sequence number, or by the time that a report gives it. */
function* freezeOf(books: Books, body: Section, key: string, zone: Zone | undefined): Steps<StoredFreeze> {
  const text = body.text(key) ?? "";
  if (Number(text) > 0) {
    const freeze = books.ledger.after(Number(text) - 1);
    return freeze?.sequence === Number(text) ? freeze : body.fail(key, `no freeze ${text} is stored`);
  }
  const timeMs = parseMoment(key, text, zone, false);
  const freeze = yield* books.timeline.nearest(timeMs);
  const nearestMs = freeze && books.timeline.timeMsOf(freeze);
  if (freeze && nearestMs === timeMs) return freeze;
  const advice = nearestMs === undefined ? "" : `; the nearest is of ${localText(zone, nearestMs)}`;
  return body.fail(key, `no freeze is stored at ${localText(zone, timeMs)}${advice}`);
}

function* draftOf(books: Books, body: Section, zone: Zone | undefined): Steps<Draft> {
  const form = formOf(body);
  if (form === "withdraw") return withdrawalDraft(books, body.integer("withdraw", 1, MAX_NUMBER) ?? 0);
  if (form === "wrongStep") return stepDraft(books, parseMoment(form, body.text(form) ?? "", zone, false));
  const [meter, counter] = [body.text("meter"), counterOf(body)];
  if (!meter && (form === "event" || counter !== undefined)) body.missing("meter");
  const row = meter === undefined ? undefined : meterRow(books, meter);
  if (form === "setAside" || !row) {
    const from = yield* freezeOf(books, body, "setAside", zone);
    const to = body.text("until") ? yield* freezeOf(books, body, "until", zone) : from;
    return yield* asideDraft(books, from, to, row, counter);
  }
  const was = body.choice("was", TRUTHS);
  const [final, first] = ["final", "first"].map((key) => readingOf(body, key, counter));
  if (Boolean(was) === (final !== undefined || first !== undefined)) {
    throw new InputError("give either was, or the readings final and first");
  }
  return yield* eventDraft(
    books,
    row,
    eventOf(body),
    { counter, was, final, first },
    body.integer("days", 1, MAX_DAYS),
  );
}

function* add({ config, freezer, platform }: Site, body: Section): Steps<Correction> {
  const { ledger } = freezer.history;
  const reason = body.text("reason")?.trim() || body.fail("reason", "missing; it is kept, and shown on the report");
  if (reason.length > MAX_REASON_CHARACTERS) body.fail("reason", `longer than ${MAX_REASON_CHARACTERS} characters`);
  const wallMs = platform.clock.wallMs();
  if (wallMs === undefined) throw new HttpError(409, "the clock is not set, so a correction would have no time");
  const books = yield* Books.open(ledger);
  const draft = yield* draftOf(books, body, config.timezone);
  const correction = { ...draft, id: yield* books.nextCorrection(), time: Math.floor(wallMs / 1000), reason };
  try {
    yield* fileCorrection(books, correctionSlip(correction));
  } catch (error) {
    throw new HttpError(
      error instanceof LedgerFull ? 409 : 500,
      `the correction was not stored: ${messageOf(error)}`,
    );
  }
  return correction;
}

export async function addCorrection(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const work = site.freezer.history.exclusive(add(site, bodySection(request, KEYS)));
  const correction = await inTurns(work, site.platform.clock);
  site.events.add(`correction ${correction.id} was made: ${correction.reason}`);
  return jsonOf(correctionJson(correction), 201);
}

export async function listCorrections({ freezer, platform }: Site): Promise<HttpResponse> {
  const { shelf, steps } = await inTurns(Books.open(freezer.history.ledger), platform.clock);
  let written = 0;
  const textOf = (correction: Correction | undefined): string =>
    correction ? (written++ > 0 ? "," : "") + JSON.stringify(correctionJson(correction)) : "";
  function* body(): Generator<string> {
    yield '{"corrections":[';
    for (let position = 0; position < shelf.labels.length; yield "") yield textOf(correctionAt(shelf, position++));
    const clockSteps = steps.map(({ time, seconds }) => ({ time: isoTime(1000 * time), seconds }));
    yield `],"clockSteps":${JSON.stringify(clockSteps)}}`;
  }
  return json(body());
}
