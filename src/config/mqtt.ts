import type { Broker } from "../platform/mqtt.ts";
import { constant } from "../util/constant.ts";
import type { Section } from "./section.ts";

export interface MqttConfig extends Broker {
  /** The client id, the gateway's level in its topics, and its name in Home Assistant's ids. */
  readonly id: string;
  readonly prefix: string;
  readonly everyMs: number;
  readonly homeAssistant: boolean;
  readonly discoveryPrefix: string;
}

/** The configuration that a change replaces. */
interface Previous {
  readonly mqtt?: MqttConfig;
}

export const MQTT_KEYS = constant([
  "url",
  "username",
  "password",
  "ca...",
  "id",
  "prefix",
  "every",
  "homeAssistant",
  "discoveryPrefix",
]);
const MAX_ID_LENGTH = 40;
const SUFFIX_DIGITS = 6;
const MAX_PREFIX_LENGTH = 60;
const PEM_BEGIN = "-----BEGIN CERTIFICATE-----";
const PEM_END = "-----END CERTIFICATE-----";

function addressOf(section: Section, url: string): Pick<Broker, "host" | "port" | "tls"> {
  // The URL may hold a password, so no message repeats it.
  if (url.includes("@")) section.fail("url", "put the login into username and password, not into the URL");
  const match = /^mqtt(s?):\/\/(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?\/?$/.exec(url.toLowerCase());
  const tls = match?.[1] === "s";
  const port = Number(match?.[4] ?? (tls ? 8883 : 1883));
  return match && port >= 1 && port <= 65535
    ? { host: match[2] ?? match[3], port, tls }
    : section.fail("url", "a broker is mqtt://host:port, or mqtts://host:port with TLS");
}

/** Each certificate's base64, whatever became of its line ends when it was pasted. */
function certificatesIn(pem: string): string[] {
  const blocks = pem.split(PEM_BEGIN).slice(1);
  return blocks.map((block) => (block.includes(PEM_END) ? block.split(PEM_END)[0].replace(/\s/g, "") : ""));
}

function authorityOf(section: Section, tls: boolean): string | undefined {
  const text = section.text("ca");
  if (!text) return undefined;
  if (!tls) section.fail("ca", "a certificate is of use only with an mqtts:// URL");
  const certificates = certificatesIn(text);
  if (certificates.length === 0 || certificates.some((base64) => !/^M[A-Za-z0-9+/]+=*$/.test(base64))) {
    section.fail("ca", `takes the certificate's own text, from ${PEM_BEGIN} to ${PEM_END}`);
  }
  return certificates.map((base64) => `${PEM_BEGIN}\n${base64}\n${PEM_END}`).join("\n");
}

function idFromName(gatewayName: string): string {
  // A letter with an accent goes, whether it is saved as one character or as two.
  const words = gatewayName.toLowerCase().split(/[a-z][\u0300-\u036f]|[^a-z0-9_]/);
  return words.filter(Boolean).join("-").slice(0, MAX_ID_LENGTH);
}

/** Many gateways keep the default name, or are all named "Main panel". */
function newId(gatewayName: string): string {
  const stem = idFromName(gatewayName).slice(0, MAX_ID_LENGTH - SUFFIX_DIGITS - 1) || "metergate";
  const suffix = Math.floor(Math.random() * 16 ** SUFFIX_DIGITS).toString(16);
  return `${stem}-${suffix.padStart(SUFFIX_DIGITS, "0")}`;
}

/** A change is stored with its id. A file that is only read must give the same one at every start. */
function idOf(section: Section, gatewayName: string, previous: Previous | undefined): string {
  const id = section.text("id") ?? (previous ? (previous.mqtt?.id ?? newId(gatewayName)) : idFromName(gatewayName));
  if (id === "") section.fail("id", "missing, and the gateway's name has no letter from a to z to make one of");
  if (id.length > MAX_ID_LENGTH || !/^[\w-]+$/.test(id)) {
    section.fail("id", `takes up to ${MAX_ID_LENGTH} letters, digits, hyphens and underscores`);
  }
  return id;
}

function prefixAt(section: Section, key: string): string | undefined {
  const prefix = section.text(key)?.replace(/\/$/, "");
  if (prefix !== undefined && (prefix.length > MAX_PREFIX_LENGTH || !/^[\w.-]+(\/[\w.-]+)*$/.test(prefix))) {
    section.fail(key, `takes up to ${MAX_PREFIX_LENGTH} letters, digits, dots, - and _, with / between levels`);
  }
  return prefix;
}

/** The password carries over, since it is never read back, but not to another host or user. */
export function mqttOf(
  section: Section | undefined,
  gatewayName: string,
  replaced?: Previous,
): MqttConfig | undefined {
  if (!section || !MQTT_KEYS.some((key) => section.text(key))) return undefined;
  const previous = replaced?.mqtt;
  const address = addressOf(section, section.text("url") ?? section.missing("url"));
  const username = section.text("username");
  const isSameLogin = previous?.host === address.host && previous.username === username;
  const password = isSameLogin && !section.has("password") ? previous.password : section.text("password");
  if (password && !username) section.fail("username", "missing, and MQTT takes no password without one");
  const ca = authorityOf(section, address.tls);
  return {
    ...address,
    ...(username && { username }),
    ...(password && { password }),
    ...(ca && { ca }),
    id: idOf(section, gatewayName, replaced),
    prefix: prefixAt(section, "prefix") ?? "metergate",
    everyMs: 1000 * (section.integer("every", 1, 86_400) ?? 10),
    homeAssistant: section.choice("homeAssistant", [true, false]) ?? true,
    discoveryPrefix: prefixAt(section, "discoveryPrefix") ?? "homeassistant",
  };
}

export function brokerUrl({ host, port, tls }: Broker): string {
  return `${tls ? "mqtts" : "mqtt"}://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** The id is always written, so that a later change of the gateway's name moves no topic. */
export function mqttJson(mqtt: MqttConfig | undefined, withSecrets: boolean): object | undefined {
  if (!mqtt) return undefined;
  const { username, ca, id, prefix, homeAssistant, discoveryPrefix } = mqtt;
  const password = withSecrets ? mqtt.password : undefined;
  const every = mqtt.everyMs / 1000;
  return { url: brokerUrl(mqtt), username, password, ca, id, prefix, every, homeAssistant, discoveryPrefix };
}
