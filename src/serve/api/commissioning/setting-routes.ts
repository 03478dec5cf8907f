import { describeField, describeHead } from "../../../commissioning/settings/describe.ts";
import { ControlRefused } from "../../../commissioning/settings/installation.ts";
import {
  type AnyControl,
  controlNamed,
  controlsOf,
  type WriteRequest,
} from "../../../commissioning/settings/requests.ts";
import type { ReadResult } from "../../../commissioning/settings/runner.ts";
import type { MeterConfig } from "../../../config/config.ts";
import { constant } from "../../../util/constant.ts";
import { jsonList } from "../../formats/formats.ts";
import { HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type * as Reply from "../../replies/settings.ts";
import { bodySection } from "../bodies.ts";
import { requireVersion } from "../config-version.ts";
import { meterWithId } from "../meters/routes.ts";
import type { Handler, Route } from "../route.ts";

type Site = Parts<"meters" | "settings" | "configVersion">;

const STATUSES = constant({ unknown: 404, conflict: 409, busy: 503 });

/** An object's members, to which more will be added. */
function members(value: object): string {
  return JSON.stringify(value).slice(1, -1);
}

function* controlJson(meter: MeterConfig, control: AnyControl): Generator<string> {
  const path = `/api/meters/${encodeURIComponent(meter.id)}/${control.kind}s/${control.name}`;
  const head = members({ ...describeHead(meter, control), path } satisfies Omit<Reply.Control, "fields">);
  yield* jsonList(`${head},"fields"`, control.fields, (field) => [
    JSON.stringify(describeField(field) satisfies Reply.ControlField),
    "",
  ]);
}

function allControls(site: Site, { params }: HttpRequest): HttpResponse {
  const { config } = meterWithId(site, params[0]);
  return json(jsonList('"controls"', controlsOf(config), (control) => controlJson(config, control)));
}

function writeRequestOf(request: HttpRequest, { fields }: AnyControl): WriteRequest {
  const keys = fields.map(({ name, type }) => (type === "flags" ? `${name}[]` : name));
  const body = bodySection(request, [...keys, "confirm", "password"]);
  return {
    texts: new Map(fields.filter(({ name }) => body.has(name)).map(({ name }) => [name, body.text(name) ?? ""])),
    password: body.text("password"),
    isConfirmed: body.choice("confirm", [true, false]),
  };
}

function readoutJson(control: AnyControl, { values, rows }: ReadResult): HttpResponse {
  if (control.kind !== "report" || !rows) return jsonOf({ values } satisfies Reply.Readout);
  const head = members({ values, columns: control.columns } satisfies Reply.Readout);
  return json(jsonList(`${head},"rows"`, rows, (row) => [JSON.stringify(row), ""]));
}

export function asHttpError(error: unknown): never {
  throw error instanceof ControlRefused ? new HttpError(STATUSES[error.reason], error.message) : error;
}

function on(kind: AnyControl["kind"]): Handler<Site> {
  return async (site, request) => {
    try {
      const meter = meterWithId(site, request.params[0]);
      const control = controlNamed(meter.config, request.params[1], kind);
      const isWrite = request.method === "PUT" || request.method === "POST";
      // The configuration follows a meter to its new address or speed, and by then it is too late to refuse.
      if (isWrite) requireVersion(site, request);
      if (isWrite)
        return jsonOf<Reply.Outcome>(await site.settings.write(meter, control, writeRequestOf(request, control)));
      return readoutJson(control, await site.settings.read(meter, control));
    } catch (error) {
      return asHttpError(error);
    }
  };
}

export const SETTING_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["GET", "/api/meters/:id/controls", allControls],
  ["GET", "/api/meters/:id/settings/:name", on("setting")],
  ["PUT", "/api/meters/:id/settings/:name", on("setting")],
  ["POST", "/api/meters/:id/commands/:name", on("command")],
  ["GET", "/api/meters/:id/reports/:name", on("report")],
]);
