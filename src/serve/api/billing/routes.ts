import { TEST_FRAMES, testBroadcasts } from "../../../billing/freezing/broadcast-test.ts";
import { DAY, INTERVAL, MONTH } from "../../../billing/ledger/layout.ts";
import { MemoryFlash } from "../../../platform/memory-flash.ts";
import { constant } from "../../../util/constant.ts";
import { roundTo } from "../../../util/numbers.ts";
import { zoneNames } from "../../../util/time/zone-names.ts";
import { isoTime, jsonList } from "../../formats/formats.ts";
import { freezeJson, freezesCsv, freezesJson, freezeTimesJson } from "../../formats/freeze-formats.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { LedgerStatus } from "../../replies/admin.ts";
import type * as Reply from "../../replies/billing.ts";
import type { Handler, Route } from "../route.ts";
import { BillingQuery } from "./billing-query.ts";
import { consumption, consumptionCsv } from "./consumption-routes.ts";
import { addCorrection, listCorrections } from "./correction-routes.ts";
import { oneAtATime } from "./export-queue.ts";

type Site = Parts<"config" | "freezer" | "buses" | "platform" | "events">;

/** The ledger's part of the status. */
export function ledgerStatus({ freezer, flash }: Parts<"freezer" | "flash">): LedgerStatus {
  const { ledger } = freezer.history;
  const [interval, day, month] = [INTERVAL, DAY, MONTH].map((tier) => isoTime(ledger.reachMs(tier)));
  return {
    persistent: !(flash("ledger") instanceof MemoryFlash),
    bytes: ledger.bytes,
    used: roundTo(ledger.usedShare, 2),
    freezes: ledger.countAfter(0),
    reach: { interval, day, month },
    damaged: ledger.damage.freezes,
    damagedCopies: ledger.damage.copies,
    error: ledger.error ?? null,
  };
}

function listed(
  write: typeof freezesJson | typeof freezeTimesJson,
  respond: (body: Iterable<string>) => HttpResponse,
): Handler<Site> {
  return ({ freezer, config, platform }, { query }) =>
    respond(write(freezer.history.ledger, new BillingQuery(query, config.timezone, platform.clock.wallMs())));
}

function latestFreeze({ freezer }: Site): HttpResponse {
  const { latest } = freezer.history;
  if (!latest) throw new HttpError(404, "no freeze has been taken yet");
  return json(freezeJson(latest.stored));
}

async function broadcastTest({ buses, freezer, platform }: Site, { params }: HttpRequest): Promise<HttpResponse> {
  const bus = buses.find(({ config }) => config.name === params[0]);
  if (!bus) throw new HttpError(404, `there is no bus "${params[0]}"; /api/status lists them`);
  const result = await testBroadcasts(bus, freezer, platform.clock);
  const head = `"frames":${TEST_FRAMES},"heardFirst":${result.frames.filter((frame) => frame === 1).length},"meters"`;
  return json(
    jsonList(head, result.hearings(), ({ meter, frame, fault }) => {
      const note = fault ? `its answer could not be read: ${fault}` : frame ? null : "it heard none of the frames";
      return [JSON.stringify({ id: meter.config.id, frame: frame || null, note } satisfies Reply.Heard)];
    }),
  );
}

export const BILLING_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["POST", "/api/freezes", ({ freezer }) => jsonOf({ time: isoTime(freezer.request()) }, 202)],
  ["GET", "/api/freezes", oneAtATime(listed(freezesJson, json))],
  ["GET", "/api/freezes.csv", oneAtATime(listed(freezesCsv, (body) => csv("freezes.csv", body)))],
  ["GET", "/api/freezes/times", listed(freezeTimesJson, json)],
  ["GET", "/api/freezes/latest", latestFreeze],
  ["GET", "/api/consumption", oneAtATime(consumption)],
  ["GET", "/api/consumption.csv", oneAtATime(consumptionCsv)],
  ["GET", "/api/corrections", oneAtATime(listCorrections)],
  ["POST", "/api/corrections", oneAtATime(addCorrection)],
  ["POST", "/api/buses/:name/broadcast-test", broadcastTest],
  ["GET", "/api/timezones", () => json(jsonList('"timezones"', zoneNames(), (name) => [`"${name}"`]))],
]);
