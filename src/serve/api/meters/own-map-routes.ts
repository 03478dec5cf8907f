import type { Config } from "../../../config/config.ts";
import type { OwnMap } from "../../../config/own-map.ts";
import { type OwnMapOptions, readOwnMapCsv } from "../../../config/own-map-csv.ts";
import { checkOwnMap, LAST_OWN_UNIT, OWN_MAP_KEYS, ownRowJson } from "../../../config/own-map-rows.ts";
import { constant } from "../../../util/constant.ts";
import { BYTE_ORDER_MARK, csvStyleOf, importableCell } from "../../formats/csv-query.ts";
import { type CsvStyle, csvRow } from "../../formats/formats.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { OwnMapSummary } from "../../replies/modbus.ts";
import { withUpload } from "../bodies.ts";
import type { Route } from "../route.ts";

type Site = Parts<"config" | "changeConfig" | "flash">;

const BASES = constant([0, 1, 30_000, 30_001, 40_000, 40_001, 300_000, 300_001, 400_000, 400_001]);

/** Calls a change off, once it is known what it would do. */
class Checked extends Error {}

function* mapCsv(map: OwnMap | undefined, style: CsvStyle): Generator<string> {
  yield BYTE_ORDER_MARK + csvRow(OWN_MAP_KEYS, style);
  for (let index = 0; map && index < map.length; index++) {
    const row = ownRowJson(map, index);
    yield csvRow(
      OWN_MAP_KEYS.map((key) => importableCell(row[key], style)),
      style,
    );
  }
}

/** A slip in the query must not turn a preview into a change, or move every address. */
function optionsOf({ query }: HttpRequest): OwnMapOptions & { isCheck: boolean } {
  let unit: number | undefined;
  let base: number | undefined;
  for (const [key, text] of query) {
    const number = text === "" ? Number.NaN : Number(text);
    if (key === "unit" && Number.isInteger(number) && number >= 1 && number <= LAST_OWN_UNIT) unit = number;
    else if (key === "base" && BASES.includes(number)) base = number;
    else if (key !== "check" || (text !== "true" && text !== "false")) {
      const options = `unit=1 to ${LAST_OWN_UNIT}, base=${BASES.join("|")} and check=true`;
      throw new HttpError(400, `${key}=${text} is no option; there are ${options}`);
    }
  }
  return { unit, base, isCheck: query.get("check") === "true" };
}

function summaryOf({ modbusMap }: Config, map?: OwnMap, ignoredColumns: readonly string[] = []): OwnMapSummary {
  return { rows: map?.length ?? 0, units: map?.units ?? [], replaced: modbusMap?.length ?? 0, ignoredColumns };
}

function importMap(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const options = optionsOf(request);
  return withUpload(site, request, async (file) => {
    let summary = {};
    try {
      await site.changeConfig(function* (config) {
        const { map, ignoredColumns } = yield* readOwnMapCsv(file, config.meters, options);
        yield* checkOwnMap(map, config.meters);
        summary = summaryOf(config, map, ignoredColumns);
        if (options.isCheck) throw new Checked();
        return { ...config, modbusMap: map };
      });
    } catch (error) {
      if (!(error instanceof Checked)) throw error;
    }
    return jsonOf(summary);
  });
}

async function removeMap(site: Site): Promise<HttpResponse> {
  const summary = summaryOf(site.config);
  await site.changeConfig((config) => ({ ...config, modbusMap: undefined }));
  return jsonOf(summary);
}

export const OWN_MAP_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  [
    "GET",
    "/api/own-map.csv",
    ({ config }, { query }) => csv("own-map.csv", mapCsv(config.modbusMap, csvStyleOf(query))),
  ],
  ["PUT", "/api/own-map", importMap, { takesUpload: true }],
  ["DELETE", "/api/own-map", removeMap],
]);
