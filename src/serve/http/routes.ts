import type { Freeze } from "../../billing/freeze.ts";
import { FreezeRefused } from "../../billing/freezer.ts";
import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import type { Site } from "../site.ts";
import { requireToken } from "./access.ts";
import { isoTime, jsonList, parseTime } from "./formats.ts";
import { freezeJson, freezesCsv } from "./freeze-formats.ts";
import { HttpError, type HttpRequest, type HttpResponse } from "./message.ts";
import { meterJson } from "./meter-json.ts";
import { statusJson } from "./status-json.ts";
import { tagList } from "./tag-list.ts";

type Handler = (site: Site, request: HttpRequest) => HttpResponse;
type Route = readonly [method: "GET" | "POST", path: string, handle: Handler];

const METER_PREFIX = "/api/meters/";
const ONE_METER = "/api/meters/ID";

function json(body: Iterable<string>, status = 200): HttpResponse {
  return { status, type: "application/json", body };
}

function csv(name: string, body: Iterable<string>): HttpResponse {
  const headers = [`Content-Disposition: attachment; filename="${name}"`];
  return { status: 200, type: "text/csv; charset=utf-8", body, headers };
}

function allMeters({ meters, platform }: Site): HttpResponse {
  return json(jsonList('"meters"', meters, (meter) => [meterJson(meter, platform.clock)]));
}

function oneMeter({ meters, platform }: Site, { path }: HttpRequest): HttpResponse {
  const id = path.slice(METER_PREFIX.length);
  const meter = meters.find(({ config }) => config.id === id);
  if (!meter) throw new HttpError(404, `there is no meter "${id}"; /api/meters lists them`);
  return json([meterJson(meter, platform.clock)]);
}

function freezesAskedFor({ freezer }: Site, { query }: HttpRequest): Freeze[] {
  const [from, to] = [query.get("from"), query.get("to")];
  const fromMs = from ? parseTime("from", from) : -Infinity;
  const toMs = to ? parseTime("to", to) : Infinity;
  if (fromMs > toMs) throw new InputError("from is later than to");
  return freezer.history.between(fromMs, toMs);
}

function latestFreeze({ freezer }: Site): HttpResponse {
  const { latest } = freezer.history;
  if (!latest) throw new HttpError(404, "no freeze has been taken yet");
  return json(freezeJson(latest));
}

function index(): HttpResponse {
  return json([JSON.stringify({ routes: ROUTES.map(([method, path]) => `${method} ${path}`) })]);
}

const ROUTES: readonly Route[] = constant<Route[]>([
  ["GET", "/", index],
  ["GET", "/api/meters", allMeters],
  ["GET", ONE_METER, oneMeter],
  ["GET", "/api/status", (site) => json([statusJson(site)])],
  ["POST", "/api/freezes", ({ freezer }) => json([JSON.stringify({ time: isoTime(freezer.request()) })], 202)],
  [
    "GET",
    "/api/freezes",
    (site, request) => json(jsonList('"freezes"', freezesAskedFor(site, request), freezeJson)),
  ],
  ["GET", "/api/freezes.csv", (site, request) => csv("freezes.csv", freezesCsv(freezesAskedFor(site, request)))],
  ["GET", "/api/freezes/latest", latestFreeze],
  ["GET", "/api/modbus-map.csv", (site) => csv("modbus-map.csv", tagList(site))],
]);

export function answer(site: Site, request: HttpRequest): HttpResponse {
  const path = request.path.startsWith(METER_PREFIX) ? ONE_METER : request.path;
  const method = request.method === "HEAD" ? "GET" : request.method;
  const routes = ROUTES.filter((route) => route[1] === path);
  const route = routes.find(([allowed]) => allowed === method);
  if (routes.length === 0) throw new HttpError(404, `there is nothing at ${request.path}; / lists the routes`);
  if (!route) {
    const allowed = routes.map(([name]) => name).join(", ");
    throw new HttpError(405, `${request.path} takes ${allowed}`, [`Allow: ${allowed}`]);
  }
  if (method !== "GET") requireToken(request, site.config.token);
  try {
    return route[2](site, request);
  } catch (error) {
    if (error instanceof InputError) throw new HttpError(400, error.message);
    throw error instanceof FreezeRefused ? new HttpError(409, error.message) : error;
  }
}
