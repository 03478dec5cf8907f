import type { MeterConfig } from "../../../config/config.ts";
import { REGISTERS } from "../../../config/register-types.ts";
import type { Meter } from "../../../live/readings/meter.ts";
import { QUANTITIES } from "../../../meters/quantities.ts";
import { billedIds } from "../../../meters/shared/counters.ts";
import { constant } from "../../../util/constant.ts";
import { choiceIn, csvMarkOf, csvStyleOf } from "../../formats/csv-query.ts";
import { type CsvStyle, csvRow } from "../../formats/formats.ts";
import { csv, HttpError, type HttpRequest, type HttpResponse } from "../../http/message.ts";
import { AREAS, tagsOf } from "../../modbus-tcp/areas.ts";
import { BLOCK_REGISTERS, GATEWAY_FIELDS, METER_FIELDS, type Tag } from "../../modbus-tcp/fields.ts";
import { GATEWAY_UNIT } from "../../modbus-tcp/register-map.ts";
import type { Parts } from "../../parts.ts";

type Site = Parts<"config" | "meters">;

interface Options {
  readonly onlyUnit: number | undefined;
  readonly onlyPresent: boolean;
  readonly mark: string;
  readonly style: CsvStyle;
}

const HEADINGS = constant("tag meter unit address gateway_address type registers word_order value_unit".split(" "));
const TAGS_PER_TURN = 32;

function* meterTags(): Generator<Tag> {
  yield* METER_FIELDS;
  for (const area of AREAS) yield* tagsOf(area);
}

/** A meter that has not been read yet may have anything. */
function presenceIn(config: MeterConfig, meter: Meter | undefined): ((tag: Tag) => boolean) | undefined {
  if (!meter?.layout) return undefined;
  const frozenIds = billedIds(config, (id) => meter.value(id));
  return ({ id, name }) => {
    if (id === undefined) return true;
    if (name.startsWith("freeze_")) return frozenIds.includes(id);
    // A new panel has no load, and so no power factor yet.
    if (QUANTITIES[id].name.startsWith("power_factor")) return meter.layout?.hasAny([id]) === true;
    return !Number.isNaN(meter.value(id));
  };
}

/**
 * The Modbus map as a SCADA imports it. `gateway_address` is the same tag under the gateway's own unit, which has room
 * for each meter's block only.
 */
function* tagList({ config, meters }: Site, { onlyUnit, onlyPresent, mark, style }: Options): Generator<string> {
  yield mark + csvRow(HEADINGS, style);
  for (const meter of [undefined, ...config.meters]) {
    if (onlyUnit !== undefined && onlyUnit !== (meter?.unit ?? GATEWAY_UNIT)) continue;
    const id = meter?.id ?? "gateway";
    const base = (meter?.unit ?? 0) * BLOCK_REGISTERS;
    const live = onlyPresent ? meters.find((each) => each.config === meter) : undefined;
    const isPresent = meter && presenceIn(meter, live);
    let passedOver = 0;
    for (const tag of meter ? meterTags() : GATEWAY_FIELDS) {
      if (isPresent && !isPresent(tag)) {
        if (++passedOver % TAGS_PER_TURN === 0) yield "";
        continue;
      }
      const { name, address, type, unit } = tag;
      const place = [meter?.unit ?? GATEWAY_UNIT, address, address < BLOCK_REGISTERS ? base + address : undefined];
      yield csvRow([`${id}.${name}`, id, ...place, type, REGISTERS[type], config.modbusTcp.wordOrder, unit], style);
    }
  }
}

export function tagListResponse(site: Site, { query }: HttpRequest): HttpResponse {
  const text = query.get("unit");
  const unit = text ? Number(text) : undefined;
  if (text && unit !== GATEWAY_UNIT && !site.config.meters.some((meter) => meter.unit === unit)) {
    throw new HttpError(404, `no meter has the unit "${text}"; ${GATEWAY_UNIT} is the gateway's`);
  }
  const onlyPresent = choiceIn(query, "present", ["true", "false"]) === "true";
  const options = { onlyUnit: unit, onlyPresent, mark: csvMarkOf(query), style: csvStyleOf(query) };
  return csv("modbus-map.csv", tagList(site, options));
}
