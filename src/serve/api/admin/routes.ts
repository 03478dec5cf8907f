import { DEFAULT_NETWORK, wifiOf } from "../../../config/network.ts";
import { parseConfigInSteps, tokenOf } from "../../../config/parse.ts";
import { configText } from "../../../config/write.ts";
import { ipv4Of } from "../../../util/addresses.ts";
import { constant } from "../../../util/constant.ts";
import { VERSION } from "../../../util/version.ts";
import { HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { Session } from "../../replies/admin.ts";
import type { Access } from "../access.ts";
import { bodySection, withUpload } from "../bodies.ts";
import { versionHeader } from "../config-version.ts";
import type { Route } from "../route.ts";
import { eventsJson, type StatusSite, statusJson } from "./status-json.ts";

export type AdminSite = Parts<"changeConfig" | "configVersion"> & StatusSite & { readonly access: Access };

const MIN_TOKEN_LENGTH = 8;
const MAX_EVENTS = 100;

function offersSetup({ platform, access }: AdminSite): boolean {
  return platform.board !== undefined && !access.hasToken;
}

function session(site: AdminSite, request: HttpRequest): HttpResponse {
  const board = site.platform.board?.traits;
  const role = site.access.roleOf(request);
  return jsonOf({
    name: site.config.name,
    version: VERSION,
    role,
    tokenSet: site.access.hasToken,
    readTokenSet: site.config.readToken !== undefined,
    ports: board?.ports ?? site.platform.ports ?? [],
    setup: offersSetup(site),
    safeMode: (role !== "none" && site.safeMode) || null,
    board: board
      ? {
          name: board.name,
          ports: board.ports,
          inputs: board.inputs,
          wifi: board.hasWifi,
          maxMeters: board.maxMeters,
        }
      : null,
  } satisfies Session);
}

/** With no token to check, another site's page must not get here by a form, or by pointing its own name at us. */
function refuseStrangers({ config }: AdminSite, { headers }: HttpRequest): void {
  const { hostname } = config.network ?? DEFAULT_NETWORK;
  const host = headers.host?.split(":")[0].toLowerCase();
  if (host && ipv4Of(host) === undefined && host !== hostname && host !== `${hostname}.local`) {
    throw new HttpError(403, `open the gateway by its address, or as ${hostname}.local, to set it up`);
  }
  if (!headers["content-type"]?.startsWith("application/json")) {
    throw new HttpError(415, "this needs the header Content-Type: application/json");
  }
}

async function setUp(site: AdminSite, request: HttpRequest): Promise<HttpResponse> {
  await site.changeConfig((config) => {
    if (!offersSetup(site)) throw new HttpError(403, "set-up is offered only by a board that has no admin token");
    refuseStrangers(site, request);
    const body = bodySection(request, ["token", "ssid", "password"]);
    const token = tokenOf(body, "token") ?? body.missing("token");
    if (token.length < MIN_TOKEN_LENGTH) body.fail("token", `shorter than ${MIN_TOKEN_LENGTH} characters`);
    const network = config.network ?? DEFAULT_NETWORK;
    return { ...config, token, network: body.text("ssid") ? { ...network, ...wifiOf(body, network) } : network };
  });
  return jsonOf({ ok: true });
}

function getConfig(site: AdminSite): HttpResponse {
  return { ...json(configText(site.config, false)), headers: [versionHeader(site)] };
}

async function putConfig(site: AdminSite, request: HttpRequest): Promise<HttpResponse> {
  await withUpload(site, request, (file) => site.changeConfig((config) => parseConfigInSteps(file, config)));
  return jsonOf({ meters: site.config.meters.length });
}

export const ADMIN_ROUTES: readonly Route<AdminSite>[] = constant<Route<AdminSite>[]>([
  ["GET", "/api/status", (site) => json(statusJson(site))],
  ["GET", "/api/events", ({ events }) => json(eventsJson("", events, MAX_EVENTS))],
  ["GET", "/api/session", session, { role: "none" }],
  ["POST", "/api/setup", setUp, { role: "none" }],
  ["GET", "/api/config", getConfig],
  ["PUT", "/api/config", putConfig, { takesUpload: true }],
]);
