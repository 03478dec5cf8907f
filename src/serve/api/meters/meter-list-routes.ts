import type { MeterConfig } from "../../../config/config.ts";
import { type MeterList, readMeterList, textsOf } from "../../../config/meter-list.ts";
import { METER_KEYS, meterJson } from "../../../config/meters.ts";
import { constant } from "../../../util/constant.ts";
import { csvRow } from "../../formats/formats.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { ListChanges } from "../../replies/config.ts";
import { withUpload } from "../bodies.ts";
import type { Route } from "../route.ts";

type Site = Parts<"config" | "changeConfig" | "flash">;

/** Makes a spreadsheet read the file as UTF-8. */
const BYTE_ORDER_MARK = "\ufeff";

/** Calls a change off. A check runs as one, because that waits for a freeze which a long list would hold up. */
class Checked extends Error {}

function* listCsv(meters: readonly MeterConfig[]): Generator<string> {
  yield BYTE_ORDER_MARK + csvRow(METER_KEYS);
  for (const meter of meters) {
    const texts = textsOf(meterJson(meter));
    yield csvRow(METER_KEYS.map((key) => texts.get(key)));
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
  ["GET", "/api/meter-list.csv", ({ config }) => csv("meters.csv", listCsv(config.meters))],
  ["POST", "/api/meter-list", importList, { takesUpload: true }],
  ["PUT", "/api/meter-list", importList, { takesUpload: true }],
]);
