import type { MeterConfig } from "../../../config/config.ts";
import { type MeterList, readMeterList } from "../../../config/meter-list.ts";
import { METER_KEYS, meterJson } from "../../../config/meters.ts";
import { constant } from "../../../util/constant.ts";
import { BYTE_ORDER_MARK, csvStyleOf, importableCell } from "../../formats/csv-query.ts";
import { type CsvStyle, csvRow } from "../../formats/formats.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { ListChanges } from "../../replies/config.ts";
import { withUpload } from "../bodies.ts";
import type { Route } from "../route.ts";

type Site = Parts<"config" | "changeConfig" | "flash">;

/** Calls a change off. A check runs as one, because that waits for a freeze which a long list would hold up. */
class Checked extends Error {}

function rowOf(meter: MeterConfig, style: CsvStyle): string {
  const values = new Map(Object.entries(meterJson(meter)));
  return csvRow(
    METER_KEYS.map((key) => importableCell(values.get(key), style)),
    style,
  );
}

function* listCsv(meters: readonly MeterConfig[], style: CsvStyle): Generator<string> {
  yield BYTE_ORDER_MARK + csvRow(METER_KEYS, style);
  for (const meter of meters) {
    yield rowOf(meter, style);
    yield "";
  }
}

function summaryOf(old: readonly MeterConfig[], { meters, ignoredColumns }: MeterList): ListChanges {
  const idsOf = (list: readonly MeterConfig[]): string[] => list.map(({ id }) => id);
  const [oldIds, ids] = [idsOf(old), idsOf(meters)];
  return {
    added: ids.filter((id) => !oldIds.includes(id)),
    changed: idsOf(meters.filter((meter) => !old.includes(meter) && oldIds.includes(meter.id))),
    removed: oldIds.filter((id) => !ids.includes(id)),
    meters: meters.length,
    ignoredColumns,
  };
}

function isOnlyCheck({ query }: HttpRequest): boolean {
  // A slip in the query must not turn a preview into a change.
  for (const [key, value] of query) {
    if (key !== "check" || (value !== "true" && value !== "false"))
      throw new HttpError(400, "the only option is check=true");
  }
  return query.get("check") === "true";
}

function importList(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const keepsOthers = request.method === "POST";
  const isCheck = isOnlyCheck(request);
  return withUpload(site, request, async (file) => {
    let summary = {};
    try {
      await site.changeConfig(function* (config) {
        const list = yield* readMeterList(file, config, keepsOthers);
        yield "";
        summary = summaryOf(config.meters, list);
        if (isCheck) throw new Checked();
        return { ...config, meters: list.meters };
      });
    } catch (error) {
      if (!(error instanceof Checked)) throw error;
    }
    return jsonOf(summary);
  });
}

export const METER_LIST_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  [
    "GET",
    "/api/meter-list.csv",
    ({ config }, { query }) => csv("meters.csv", listCsv(config.meters, csvStyleOf(query))),
  ],
  ["POST", "/api/meter-list", importList, { takesUpload: true }],
  ["PUT", "/api/meter-list", importList, { takesUpload: true }],
]);
