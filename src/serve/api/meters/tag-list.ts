import { csvRow } from "../../formats/formats.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse } from "../../http/message.ts";
import { BLOCK_REGISTERS, GATEWAY_FIELDS, METER_FIELDS, REGISTERS } from "../../modbus-tcp/fields.ts";
import { GATEWAY_UNIT } from "../../modbus-tcp/register-map.ts";
import type { Parts } from "../../parts.ts";

type Site = Parts<"config">;

/** The Modbus map as a SCADA imports it. `gateway_address` is the same tag under the gateway's own unit. */
export function* tagList({ config }: Site, onlyUnit?: number): Generator<string> {
  yield csvRow([
    "tag",
    "meter",
    "unit",
    "address",
    "gateway_address",
    "type",
    "registers",
    "word_order",
    "value_unit",
  ]);
  for (const meter of [undefined, ...config.meters]) {
    if (onlyUnit !== undefined && onlyUnit !== (meter?.unit ?? GATEWAY_UNIT)) continue;
    const id = meter?.id ?? "gateway";
    const base = (meter?.unit ?? 0) * BLOCK_REGISTERS;
    for (const { name, address, type, unit } of meter ? METER_FIELDS : GATEWAY_FIELDS) {
      const place = [meter?.unit ?? GATEWAY_UNIT, address, base + address];
      yield csvRow([`${id}.${name}`, id, ...place, type, REGISTERS[type], config.modbusTcp.wordOrder, unit]);
    }
  }
}

export function tagListResponse(site: Site, { query }: HttpRequest): HttpResponse {
  const text = query.get("unit");
  const unit = text ? Number(text) : undefined;
  if (text && unit !== GATEWAY_UNIT && !site.config.meters.some((meter) => meter.unit === unit)) {
    throw new HttpError(404, `no meter has the unit "${text}"; ${GATEWAY_UNIT} is the gateway's`);
  }
  return csv("modbus-map.csv", tagList(site, unit));
}
