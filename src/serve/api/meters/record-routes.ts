import { ControlRefused } from "../../../commissioning/settings/installation.ts";
import { JsonReader } from "../../../config/json-reader.ts";
import { mbusProfilesText, mbusProfileText, readMbusProfile } from "../../../config/mbus-profiles.ts";
import { refusedId } from "../../../config/profiles.ts";
import { difOf, vifOf } from "../../../meters/generic/naming.ts";
import { inTurns } from "../../../meters/generic/planner.ts";
import { type Explained, fatesOf, fetchExplained } from "../../../meters/generic/records.ts";
import { characterMs } from "../../../platform/serial.ts";
import { MAX_FRAME_BYTES } from "../../../protocols/mbus/frame.ts";
import { mediumName } from "../../../protocols/mbus/media.ts";
import type { DataRecord } from "../../../protocols/mbus/record.ts";
import { toHex } from "../../../util/bytes.ts";
import { constant } from "../../../util/constant.ts";
import { InputError } from "../../../util/errors.ts";
import { TextReader } from "../../../util/text-reader.ts";
import { HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type * as Reply from "../../replies/records.ts";
import type { Route } from "../route.ts";
import { meterWithId } from "./routes.ts";

type Site = Parts<"config" | "changeConfig" | "meters" | "settings" | "freezer">;

const HEX_BYTES_PER_STEP = 64;
/** Before each telegram, a freeze must be at least this many of the longest telegrams away. */
const TELEGRAMS_OF_QUIET = 2;

function recordJson(record: DataRecord, position: number, frame: Uint8Array): Reply.MeterRecord {
  const { info, value, storage, tariff, subunit, phase, direction, qualifier, problem } = record;
  return {
    ...{ position, dif: difOf(record, frame), vif: vifOf(record, frame), quantity: info.quantity, unit: info.unit },
    ...{ value, function: record.function, storage, tariff, subunit, phase, direction, qualifier, problem },
  };
}

/** A record at a time, as the heap may not hold a telegram's text. */
function* telegramJson(explained: Explained, index: number): Generator<string> {
  const telegram = explained.telegrams[index];
  const { id = null, manufacturer = null, version, medium, accessNumber, status, frame } = telegram;
  const head = {
    id,
    manufacturer,
    version,
    medium: medium === undefined ? medium : mediumName(medium),
    accessNumber,
    status,
  };
  yield `${JSON.stringify(head satisfies Omit<Reply.MeterTelegram, "hex" | "records">).slice(0, -1)},"hex":"`;
  for (let at = 0; at < frame.length; at += HEX_BYTES_PER_STEP) {
    yield (at > 0 ? " " : "") + toHex(frame.subarray(at, at + HEX_BYTES_PER_STEP));
  }
  yield '","records":[';

  const fateOf = yield* fatesOf(explained, index);
  let position = 0;
  let text = "";
  const add = (record: DataRecord): void => {
    const members: Reply.MeterRecord = { ...recordJson(record, ++position, frame), ...fateOf(record, position) };
    text += (position > 1 ? "," : "") + JSON.stringify(members);
  };
  let ending = telegram.readRecords(add, 1);
  for (; ending.pausedAt !== undefined; ending = telegram.readRecords(add, 1, ending.pausedAt)) {
    yield text;
    text = "";
  }
  const { error } = ending;
  yield `${text}]${error ? `,"error":${JSON.stringify(`byte ${error.offset + 1}: ${error.message}`)}` : ""}}`;
}

function* recordsJson(explained: Explained): Generator<string> {
  yield `{"model":${JSON.stringify(explained.model.id)},"telegrams":[`;
  for (let index = 0; index < explained.telegrams.length; index++) {
    if (index > 0) yield ",";
    yield* telegramJson(explained, index);
  }
  yield "]}";
}

async function records(site: Site, { params }: HttpRequest): Promise<HttpResponse> {
  const meter = meterWithId(site, params[0]);
  const { id, model, line } = meter.config;
  if (model.protocol !== "mbus") throw new HttpError(404, `meter "${id}" is not on M-Bus, so it has no records`);
  // Nobody knows beforehand how many telegrams a meter has, so the turn is cut short if a freeze comes near.
  const checkTime = (): void => {
    if (site.freezer.quietForMs >= TELEGRAMS_OF_QUIET * MAX_FRAME_BYTES * characterMs(line)) return;
    throw new ControlRefused("busy", "a freeze is running or about to start; try again when it has ended");
  };
  try {
    checkTime();
    const explained = await site.settings.inspect(meter, ({ mbus, reading }) =>
      fetchExplained(model, { master: mbus, slave: meter.config, memo: meter, reading }, checkTime),
    );
    return json(recordsJson(explained));
  } catch (error) {
    throw error instanceof ControlRefused
      ? new HttpError(error.reason === "busy" ? 503 : 409, error.message)
      : error;
  }
}

function* profilesJson({ config }: Site): Generator<string> {
  yield '{"profiles":';
  yield* mbusProfilesText(config.mbusProfiles);
  yield "}";
}

async function put(site: Site, { params, body }: HttpRequest): Promise<HttpResponse> {
  const id = params[0].toLowerCase();
  const refusal = body?.length ? refusedId(id) : "the profile is empty";
  if (refusal || !body) throw new InputError(refusal);
  const reader = new JsonReader(new TextReader(body));
  const profile = await inTurns(readMbusProfile(reader, "profile", id));
  reader.end();
  await site.changeConfig((config) => ({
    ...config,
    mbusProfiles: [...(config.mbusProfiles ?? []).filter((old) => old.id !== id), profile],
  }));
  return json(mbusProfileText(profile));
}

async function remove(site: Site, { params }: HttpRequest): Promise<HttpResponse> {
  const id = params[0].toLowerCase();
  await site.changeConfig((config) => {
    const { mbusProfiles = [], meters } = config;
    if (!mbusProfiles.some((each) => each.id === id)) throw new HttpError(404, `there is no M-Bus profile "${id}"`);
    const user = meters.find(({ model }) => model.id === id);
    if (user) throw new HttpError(409, `meter "${user.id}" uses the profile "${id}"`);
    return { ...config, mbusProfiles: mbusProfiles.filter((each) => each.id !== id) };
  });
  return jsonOf({});
}

export const RECORD_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["GET", "/api/meters/:id/records", records],
  ["GET", "/api/mbus-profiles", (site) => json(profilesJson(site))],
  ["PUT", "/api/mbus-profiles/:id", put],
  ["DELETE", "/api/mbus-profiles/:id", remove],
]);
