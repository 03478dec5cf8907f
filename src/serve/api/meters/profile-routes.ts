import { inTurns } from "../../../billing/ledger/steps.ts";
import { lineOf } from "../../../config/buses.ts";
import { JsonReader } from "../../../config/json-reader.ts";
import { PROFILE_QUANTITIES } from "../../../config/profile-table.ts";
import {
  MAX_PROFILE_BYTES,
  profilesText,
  profileText,
  readProfileFile,
  refusedId,
} from "../../../config/profiles.ts";
import { Section } from "../../../config/section.ts";
import type { Bus } from "../../../live/polling/bus.ts";
import { BUILT_IN_PROFILES } from "../../../meters/profile/built-in/catalogue.ts";
import { NUMBER_TYPES } from "../../../meters/profile/rows.ts";
import { tryProfile } from "../../../meters/profile/trial.ts";
import type { ProfileModel } from "../../../meters/shared/model.ts";
import { sleep } from "../../../platform/clock.ts";
import { isModbusTcp } from "../../../platform/serial.ts";
import type { Slave } from "../../../protocols/modbus/master.ts";
import { MAX_ADDRESS, TCP_DEVICE } from "../../../protocols/modbus/protocol.ts";
import { constant } from "../../../util/constant.ts";
import { InputError } from "../../../util/errors.ts";
import { TextReader } from "../../../util/text-reader.ts";
import { HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import { limitBody, withUpload } from "../bodies.ts";
import type { Route } from "../route.ts";

type Site = Parts<"config" | "changeConfig" | "flash" | "buses" | "freezer" | "platform">;

const TRIAL_KEYS = constant(["bus", "address", "baud", "parity", "stopBits"]);
/** Room for a meter that does not answer, or refuses some reads. */
const TRIAL_SLACK_MS = 1500;
const FREEZE_CHECK_MS = 200;

function* listed(items: Iterable<object>): Generator<string> {
  let separator = "";
  yield "[";
  for (const item of items) {
    yield separator + JSON.stringify(item, (key, value) => (key === "kind" ? undefined : value));
    separator = ",";
  }
  yield "]";
}

function* profilesJson({ config }: Site): Generator<string> {
  yield '{"profiles":';
  yield* profilesText(config.profiles);
  yield ',"builtIn":';
  yield* listed(BUILT_IN_PROFILES.map(({ id, title }) => ({ id, title })));
  yield `,"types":${JSON.stringify([...NUMBER_TYPES, "text16"])},"values":`;
  yield* listed(PROFILE_QUANTITIES);
  yield "}";
}

function* trialJson(profile: ProfileModel, rows: Iterable<object>): Generator<string> {
  yield '{"profile":';
  yield* profileText(profile);
  yield ',"rows":';
  yield* listed(rows);
  yield "}";
}

function uploadedProfile(site: Site, request: HttpRequest, id: string): Promise<ProfileModel> {
  limitBody(request, MAX_PROFILE_BYTES);
  return withUpload(site, request, async (file) => {
    // Reading a profile keeps a board busy, which could spoil a countdown.
    while (site.freezer.runningTimeMs !== undefined) await sleep(site.platform.clock, FREEZE_CHECK_MS);
    return inTurns(readProfileFile(file, id), site.platform.clock);
  });
}

/** Where the query says that the meter is. It is checked as a meter's entry is. */
function placeOf({ platform, buses }: Site, { query }: HttpRequest): Slave & { readonly bus: Bus } {
  const members = Array.from(query, (pair) => pair.map((text) => JSON.stringify(text)).join(":"));
  try {
    const json = new JsonReader(new TextReader(platform.encode(`{${members.join(",")}}`)));
    const section = new Section(json, "", TRIAL_KEYS);
    const name = section.text("bus") ?? section.missing("bus");
    const bus = buses.find(({ config }) => config.protocol === "modbus" && config.name === name);
    if (!bus) throw new InputError(`there is no Modbus bus "${name}"`);
    const address =
      section.integer("address", 1, isModbusTcp(bus.config.port) ? TCP_DEVICE : MAX_ADDRESS) ??
      section.missing("address");
    const known = bus.meters.find(({ config }) => config.address === address);
    return { bus, address, line: lineOf(section, (known ?? bus).config.line) };
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.message.replace("line 1: ", "")) : error;
  }
}

async function trial(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const profile = await uploadedProfile(site, request, "profile");
  const { bus, address, line } = placeOf(site, request);
  const rows = await bus.command(TRIAL_SLACK_MS + profile.estimateMs(line, "all"), ({ modbus, reading }) => {
    modbus.tries = 2;
    const memo = { splits: "", setup: "" };
    return tryProfile(profile, { master: modbus, slave: { address, line }, memo, reading, plans: new Map() });
  });
  return json(trialJson(profile, rows));
}

function one({ config }: Site, { params }: HttpRequest): HttpResponse {
  const id = params[0].toLowerCase();
  const profile = [...(config.profiles ?? []), ...BUILT_IN_PROFILES].find((each) => each.id === id);
  if (!profile) throw new HttpError(404, `there is no profile "${id}"`);
  return json(profileText(profile));
}

async function put(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const id = request.params[0].toLowerCase();
  const refusal = refusedId(id);
  if (refusal) throw new InputError(refusal);
  const profile = await uploadedProfile(site, request, id);
  await site.changeConfig((config) => ({
    ...config,
    profiles: [...(config.profiles ?? []).filter((old) => old.id !== id), profile],
  }));
  return json(profileText(profile));
}

async function remove(site: Site, { params }: HttpRequest): Promise<HttpResponse> {
  const id = params[0].toLowerCase();
  await site.changeConfig((config) => {
    const { profiles = [], meters } = config;
    if (!profiles.some((profile) => profile.id === id)) throw new HttpError(404, `there is no profile "${id}"`);
    const user = meters.find(({ model }) => model.id === id);
    if (user) throw new HttpError(409, `meter "${user.id}" uses the profile "${id}"`);
    return { ...config, profiles: profiles.filter((profile) => profile.id !== id) };
  });
  return jsonOf({});
}

export const PROFILE_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["GET", "/api/profiles", (site) => json(profilesJson(site))],
  ["POST", "/api/profiles/try", trial, { takesUpload: true }],
  ["GET", "/api/profiles/:id", one],
  ["PUT", "/api/profiles/:id", put, { takesUpload: true }],
  ["DELETE", "/api/profiles/:id", remove],
]);
