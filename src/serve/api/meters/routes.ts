import { ownModels } from "../../../config/config.ts";
import type { Meter } from "../../../live/readings/meter.ts";
import { modelsWith } from "../../../meters/catalogue.ts";
import type { Clock } from "../../../platform/clock.ts";
import { WITH_BACNET_IP } from "../../../util/built-with.ts";
import { constant } from "../../../util/constant.ts";
import { jsonList } from "../../formats/formats.ts";
import { idsNamedIn, meterJsonText } from "../../formats/meter-json.ts";
import { HttpError, type HttpRequest, type HttpResponse, json } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { Model } from "../../replies/meters.ts";
import type { Route } from "../route.ts";
import { bacnetPointsResponse } from "./bacnet-points.ts";
import { OWN_MAP_ROUTES } from "./own-map-routes.ts";
import { registersResponse } from "./registers.ts";
import { tagListResponse } from "./tag-list.ts";

type Site = Parts<"config" | "meters" | "platform" | "freezer" | "startedAtMs" | "changeConfig" | "flash">;

export function meterWithId({ meters }: Parts<"meters">, id: string): Meter {
  const meter = meters.find(({ config }) => config.id === id);
  if (!meter) throw new HttpError(404, `there is no meter "${id}"; /api/meters lists them`);
  return meter;
}

/** Not by `jsonList`, whose iterator would keep each long text alive beside its bytes. */
function* metersJson(
  meters: readonly Meter[],
  clock: Clock,
  ids: readonly number[] | undefined,
): Generator<string> {
  yield '{"meters":[';
  for (let at = 0; at < meters.length; at++) {
    if (at > 0) yield ",";
    yield meterJsonText(meters[at], clock, ids);
  }
  yield "]}";
}

function allMeters({ meters, platform }: Site, { query }: HttpRequest): HttpResponse {
  const list = query.get("values");
  const ids = list ? idsNamedIn(list) : undefined;
  return json(metersJson(meters, platform.clock, ids));
}

function allModels({ config }: Site): HttpResponse {
  return json(
    jsonList('"models"', modelsWith(ownModels(config)), (model) => {
      const { id, title, protocol, labels, everySeconds: every } = model;
      return [JSON.stringify({ id, title, protocol, labels, every, isProfile: "rows" in model } satisfies Model)];
    }),
  );
}

export const METER_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["GET", "/api/meters", allMeters],
  [
    "GET",
    "/api/meters/:id",
    (site, { params }) => json([meterJsonText(meterWithId(site, params[0]), site.platform.clock)]),
  ],
  ["GET", "/api/models", allModels],
  ...(WITH_BACNET_IP ? [["GET", "/api/bacnet-points", bacnetPointsResponse] as const] : []),
  ["GET", "/api/modbus-map.csv", tagListResponse],
  ["GET", "/api/modbus-registers", registersResponse],
  ...OWN_MAP_ROUTES,
]);
