import { isSealChanged } from "../../../commissioning/inspection/seal.ts";
import { faultOf, phaseNames, textOf } from "../../../commissioning/wiring/findings.ts";
import { reachOf } from "../../../commissioning/wiring/watch.ts";
import { changedMeter } from "../../../config/config.ts";
import { dismissedNames, parseDismissal } from "../../../config/dismissed.ts";
import type { Meter } from "../../../live/readings/meter.ts";
import { constant } from "../../../util/constant.ts";
import { meterJsonText } from "../../formats/meter-json.ts";
import { HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { Checks } from "../../replies/checks.ts";
import { meterWithId } from "../meters/routes.ts";
import type { Route } from "../route.ts";
import { asHttpError } from "./setting-routes.ts";

type Site = Parts<"meters" | "platform" | "inspector" | "settings" | "changeConfig">;

function checksOf(site: Site, meter: Meter): HttpResponse {
  const { wiring } = site.inspector;
  const index = site.meters.indexOf(meter);
  return jsonOf({
    state: reachOf(meter, site.platform.clock.monotonicMs()),
    hints: wiring.hints(index).map(({ finding, isConfirmed }) => ({
      check: faultOf(finding).check,
      phases: phaseNames(finding),
      text: textOf(finding),
      confirmed: isConfirmed,
      usualFor: faultOf(finding).usualFor,
    })),
    dismissed: dismissedNames(meter.config.dismissed),
    generator: wiring.feedsGenerator(index),
    sealChanged: isSealChanged(meter),
  } satisfies Checks);
}

async function dismiss(site: Site, { method, params: [id, name] }: HttpRequest): Promise<HttpResponse> {
  const { dismissed = 0 } = meterWithId(site, id).config;
  const bit = parseDismissal(name);
  if (typeof bit === "string") throw new HttpError(404, bit);
  const changed = (bits = 0): number => (method === "PUT" ? bits | bit : bits & ~bit);
  if (changed(dismissed) !== dismissed) {
    await site.changeConfig((config) => ({
      ...config,
      meters: config.meters.map((own) =>
        own.id === id ? changedMeter(own, { dismissed: changed(own.dismissed) }) : own,
      ),
    }));
  }
  return checksOf(site, meterWithId(site, id));
}

function acceptSeal(site: Site, { params }: HttpRequest): HttpResponse {
  const meter = meterWithId(site, params[0]);
  site.inspector.acceptSeal(meter);
  return checksOf(site, meter);
}

async function readNow(site: Site, { params }: HttpRequest): Promise<HttpResponse> {
  await site.settings.pollNow(meterWithId(site, params[0])).catch(asHttpError);
  const meter = meterWithId(site, params[0]);
  if (meter.error) throw new HttpError(502, meter.error);
  site.inspector.look(site.meters.indexOf(meter));
  return json([meterJsonText(meter, site.platform.clock)]);
}

export const INSPECTION_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  // Like the reading of a setting, it changes nothing.
  ["POST", "/api/meters/:id/read", readNow, { role: "reader" }],
  ["GET", "/api/meters/:id/checks", (site, { params }) => checksOf(site, meterWithId(site, params[0]))],
  ["PUT", "/api/meters/:id/dismissed/:check", dismiss],
  ["DELETE", "/api/meters/:id/dismissed/:check", dismiss],
  ["POST", "/api/meters/:id/seal/accept", acceptSeal],
]);
