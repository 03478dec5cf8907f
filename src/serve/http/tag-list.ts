import { BLOCK_REGISTERS, GATEWAY_FIELDS, METER_FIELDS, REGISTERS } from "../modbus-tcp/fields.ts";
import { GATEWAY_UNIT } from "../modbus-tcp/register-map.ts";
import type { Site } from "../site.ts";
import { csvRow } from "./formats.ts";

/** The Modbus map as a SCADA imports it. `gateway_address` is the same tag under the gateway's own unit. */
export function* tagList({ config }: Site): Generator<string> {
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
    const id = meter?.id ?? "gateway";
    const base = (meter?.unit ?? 0) * BLOCK_REGISTERS;
    for (const { name, address, type, unit } of meter ? METER_FIELDS : GATEWAY_FIELDS) {
      const place = [meter?.unit ?? GATEWAY_UNIT, address, base + address];
      yield csvRow([`${id}.${name}`, id, ...place, type, REGISTERS[type], config.modbusTcp.wordOrder, unit]);
    }
  }
}
