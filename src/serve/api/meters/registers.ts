import type { OwnMap } from "../../../config/own-map.ts";
import { REGISTERS } from "../../../config/register-types.ts";
import { PATH_UNAVAILABLE } from "../../../protocols/modbus/protocol.ts";
import { hexByte } from "../../../util/bytes.ts";
import { HttpError, type HttpRequest, type HttpResponse, json } from "../../http/message.ts";
import { AREAS } from "../../modbus-tcp/areas.ts";
import { NOT_YET } from "../../modbus-tcp/encoding.ts";
import {
  endOf,
  FIRST_FROZEN,
  FIRST_VALUE,
  type FieldSite,
  GATEWAY_FIELDS,
  LAST_VALUE,
  METER_FIELDS,
} from "../../modbus-tcp/fields.ts";
import { GATEWAY_UNIT, RegisterMap } from "../../modbus-tcp/register-map.ts";
import type { Parts } from "../../parts.ts";
import type { RegisterBlock } from "../../replies/modbus.ts";

type Site = Parts<"config"> & FieldSite;
type Span = readonly [start: number, end: number];

/** A whole number of values of every size, and half of what a turn may take on a board. */
const BLOCK_REGISTERS = 64;

function* meterSpans(): Generator<Span> {
  yield [0, FIRST_VALUE];
  yield [FIRST_VALUE, LAST_VALUE];
  yield [FIRST_FROZEN, endOf(METER_FIELDS)];
  for (const { start, end } of AREAS) {
    for (let at = start; at < end; at += BLOCK_REGISTERS) yield [at, Math.min(end, at + BLOCK_REGISTERS)];
  }
}

/** A row at a time, so that an exception shows which row causes it. */
function* ownSpans(map: OwnMap, unit: number): Generator<Span> {
  for (let index = map.firstFrom(unit, 0), end = map.firstFrom(unit + 1, 0); index < end; index++) {
    const { address, type } = map.rowAt(index);
    yield [address, address + REGISTERS[type]];
  }
}

function* blocksJson(site: Site, unit: number, spans: Iterable<Span>): Generator<string> {
  const { config } = site;
  const map = new RegisterMap(site);
  let separator = "";
  yield '{"blocks":[';
  for (const [address, end] of spans) {
    const count = end - address;
    const out = new Uint8Array(2 * count);
    let exception = NOT_YET;
    while (exception === NOT_YET) {
      yield "";
      // This map knows the meters by their places in the configuration that it was made for.
      exception = site.config === config ? map.read(unit, address, count, out) : PATH_UNAVAILABLE;
    }
    yield "";
    const block = exception
      ? { address, count, exception }
      : { address, count, hex: Array.from(out, hexByte).join("") };
    yield separator + JSON.stringify(block satisfies RegisterBlock);
    separator = ",";
  }
  yield "]}";
}

export function registersResponse(site: Site, { query }: HttpRequest): HttpResponse {
  const { meters, modbusMap } = site.config;
  const text = query.get("unit");
  const unit = text ? Number(text) : GATEWAY_UNIT;
  if (unit === GATEWAY_UNIT) return json(blocksJson(site, unit, [[0, endOf(GATEWAY_FIELDS)]]));
  if (modbusMap?.units.includes(unit)) return json(blocksJson(site, unit, ownSpans(modbusMap, unit)));
  if (meters.some((meter) => meter.unit === unit)) return json(blocksJson(site, unit, meterSpans()));
  throw new HttpError(404, `there is no unit "${text}"; ${GATEWAY_UNIT} is the gateway's`);
}
