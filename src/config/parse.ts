import type { Endpoint } from "../platform/network.ts";
import { constant } from "../util/constant.ts";
import { InputError } from "../util/errors.ts";
import { atOnce, type Steps } from "../util/steps.ts";
import { type ByteSource, TextReader } from "../util/text-reader.ts";
import { BACNET_IP_KEYS, bacnetIpOf } from "./bacnet-ip.ts";
import { readBuses } from "./buses.ts";
import { type BusConfig, type Config, type HttpConfig, type MeterConfig, ownModels } from "./config.ts";
import { freezeEveryOf, timezoneOf } from "./freeze.ts";
import { JsonReader } from "./json-reader.ts";
import { readMbusProfiles } from "./mbus-profiles.ts";
import { readMeters, skipMeters } from "./meters.ts";
import { MQTT_KEYS, mqttOf } from "./mqtt.ts";
import { addressListOf, NETWORK_KEYS, networkOf } from "./network.ts";
import { checkOwnMap, readOwnMap } from "./own-map-rows.ts";
import { passThroughOf, readPassThrough } from "./pass-through.ts";
import { readProfiles } from "./profiles.ts";
import { Section } from "./section.ts";
import { isPlainAscii } from "./tokens.ts";

export const MAX_CONFIG_BYTES = 256 * 1024;
const TOP_KEYS = constant([
  "version",
  "name",
  "buses",
  "mbusProfiles",
  "profiles",
  "meters",
  "timezone",
  "freeze",
  "syncClocks",
  "http",
  "modbusTcp",
  "modbusMap",
  "mqtt",
  "bacnetIp",
  "passThrough",
  "network",
  "token",
  "readToken",
]);
const LIST_KEYS = constant(["buses", "mbusProfiles", "profiles", "meters", "passThrough", "modbusMap"]);
const HTTP_KEYS = constant(["host", "port", "lockReading"]);
const SECTION_KEYS: Readonly<Record<string, readonly string[] | undefined>> = constant({
  freeze: ["every"],
  http: HTTP_KEYS,
  modbusTcp: ["host", "port", "wordOrder", "holdLastValues", "allow[]"],
  mqtt: MQTT_KEYS,
  bacnetIp: BACNET_IP_KEYS,
  network: NETWORK_KEYS,
});

function endpointOf(section: Section | undefined, previous: Endpoint | undefined, defaultPort: number): Endpoint {
  return {
    host: section?.text("host") ?? previous?.host ?? "127.0.0.1",
    port: section?.integer("port", 0, 65535) ?? previous?.port ?? defaultPort,
  };
}

function httpOf(section: Section | undefined, previous: HttpConfig | undefined): HttpConfig {
  const lockReading = section ? section.choice("lockReading", [true, false]) : previous?.lockReading;
  return { ...endpointOf(section, previous, 8080), lockReading };
}

export function tokenOf(section: Section, key: string): string | undefined {
  const token = section.text(key);
  return token && !isPlainAscii(token)
    ? section.fail(key, "a token takes ASCII letters, digits and signs only")
    : token;
}

/**
 * Throws an InputError that names the line, the field and the reason. Where the text replaces a `previous`
 * configuration, the secrets and the ways to reach the gateway that it leaves out are kept.
 */
export function parseConfig(source: ByteSource, previous?: Config): Config {
  return atOnce(parseConfigInSteps(source, previous));
}

function isNested(key: string): boolean {
  return SECTION_KEYS[key] !== undefined || LIST_KEYS.includes(key);
}

/** As `parseConfig`, a meter or a section a step. */
export function* parseConfigInSteps(source: ByteSource, previous?: Config): Steps<Config> {
  try {
    return yield* parsePasses(source, previous, true);
  } catch (error) {
    // Few configurations have M-Bus profiles, so the meters do not wait for them. But they may stand further down.
    const mayBeLater = error instanceof InputError && /meters\[\d+\]\.(model|bus):/.test(error.message);
    if (mayBeLater) return yield* parsePasses(source, previous, false);
    throw error;
  }
}

function* parsePasses(source: ByteSource, previous: Config | undefined, isEager: boolean): Steps<Config> {
  if (source.length > MAX_CONFIG_BYTES)
    throw new InputError(`the configuration is larger than ${MAX_CONFIG_BYTES / 1024} KB`);
  const sections = new Map<string, Section>();
  let buses: BusConfig[] | undefined;
  let profiles: Config["profiles"];
  let mbusProfiles: Config["mbusProfiles"];
  let meters: MeterConfig[] | undefined;
  let passThrough: Section[] = [];
  let modbusMap: Config["modbusMap"];
  let top: Section;
  // Meters are read in a second pass, unless their buses and profiles stand before them.
  do {
    const json = new JsonReader(new TextReader(source));
    top = Section.at(json, "");
    for (let key = top.readUntil(json, TOP_KEYS, isNested); key; key = top.readUntil(json, TOP_KEYS, isNested)) {
      const keys = SECTION_KEYS[key];
      if (keys) sections.set(key, new Section(json, key, keys));
      else if (key === "passThrough") passThrough = readPassThrough(json);
      else if (key === "modbusMap") modbusMap = yield* readOwnMap(json);
      else if (key === "buses") {
        const read = readBuses(json, previous?.buses);
        buses ??= read;
      } else if (key === "profiles") {
        const read = yield* readProfiles(json, previous?.profiles);
        profiles ??= read;
      } else if (key === "mbusProfiles") {
        const read = yield* readMbusProfiles(json, previous?.mbusProfiles);
        mbusProfiles ??= read;
      } else if (buses && profiles && (mbusProfiles || isEager)) {
        meters = yield* readMeters(json, buses, previous?.meters, ownModels({ profiles, mbusProfiles }));
      } else yield* skipMeters(json);
      yield "";
    }
    json.end();
    profiles ??= [];
    mbusProfiles ??= [];
  } while (buses && !meters && top.has("meters"));

  top.choice("version", [1]);
  const twice = mbusProfiles.find(({ id }) => profiles.some((profile) => profile.id === id));
  if (twice) top.fail("mbusProfiles", `"${twice.id}": a Modbus profile has this id too`);
  const timezone = buses && meters && timezoneOf(top);
  yield "";
  if (modbusMap && meters) yield* checkOwnMap(modbusMap, meters);
  const modbus = sections.get("modbusTcp");
  const name = top.text("name") ?? "metergate";
  const bacnetIp = sections.get("bacnetIp");
  const config: Config = {
    name,
    buses: buses ?? top.missing("buses"),
    profiles,
    mbusProfiles,
    meters: meters ?? top.missing("meters"),
    timezone,
    freezeEveryMs: freezeEveryOf(sections.get("freeze")),
    http: httpOf(sections.get("http"), previous?.http),
    modbusTcp: {
      ...endpointOf(modbus, previous?.modbusTcp, 5020),
      wordOrder: modbus?.choice("wordOrder", ["high-first", "low-first"] as const) ?? "high-first",
      holdLastValues: modbus?.choice("holdLastValues", [true, false]) ?? false,
      allow: addressListOf(modbus, "allow"),
    },
    ...(modbusMap && { modbusMap }),
    mqtt: mqttOf(sections.get("mqtt"), name, previous),
    ...(bacnetIp && { bacnetIp: bacnetIpOf(bacnetIp, buses ?? []) }),
    syncClocks: top.choice("syncClocks", [true, false]),
    network: networkOf(sections.get("network"), previous?.network),
    token: tokenOf(top, "token") ?? previous?.token,
    readToken: top.has("readToken") ? tokenOf(top, "readToken") : previous?.readToken,
  };
  const { http, modbusTcp } = config;
  if (http.port !== 0 && http.port === modbusTcp.port && http.host === modbusTcp.host) {
    top.fail("modbusTcp.port", `http has the port ${http.port} too`);
  }
  return { ...config, passThrough: passThroughOf(passThrough, config.buses, [http, modbusTcp]) };
}

/** `base` with only the tokens and the network of a stored configuration, whose rest may be beyond reading. */
export function parseAccess(source: ByteSource, base: Config): Config {
  const json = new JsonReader(new TextReader(source));
  let config = base;
  json.object("the configuration", (key) => {
    if (key === "token") config = { ...config, token: json.scalar(key) };
    else if (key === "readToken") config = { ...config, readToken: json.scalar(key) };
    else if (key === "network") config = { ...config, network: networkOf(new Section(json, key, NETWORK_KEYS)) };
    else if (key === "http") config = { ...config, http: httpOf(new Section(json, key, HTTP_KEYS), base.http) };
    else json.skip();
  });
  return config;
}
