import type { Endpoint } from "../platform/network.ts";
import * as lon from "../protocols/lon/addresses.ts";
import { isInterfaceText, MAX_INTERFACE_TEXT, MAX_INTERFACES, programOf } from "../protocols/lon/interface.ts";
import { dotted, ipv4Of } from "../util/addresses.ts";
import type { JsonReader } from "./json-reader.ts";
import type { Section } from "./section.ts";

const DEVICE_PORT = 1628;
const SERVER_PORT = 1629;
const SCHEME = "udp://";
/** For the domain of length 0, and for a channel without a secret. */
const NONE = "none";

function endpointOf(section: Section, key: string, text: string, usualPort: number): Endpoint {
  const [, host = "", port = usualPort] = /^(?:udp:\/\/)?([\d.]+)(?::(\d{1,5}))?$/i.exec(text) ?? [];
  const address = ipv4Of(host);
  if (!address || address >= 0xe000_0000 || Number(port) < 1 || Number(port) > 65_535)
    section.fail(
      key,
      `"${text}" is not one device's IPv4 address, as in 192.168.1.20 or 192.168.1.20:${usualPort}`,
    );
  return { host: dotted(address), port: Number(port) };
}

/** Tools show bytes with colons, hyphens or spaces between them. */
function bareDigits(text: string | undefined): string | undefined {
  return text?.replace(/^0x|[\s:-]/gi, "").toUpperCase();
}

/** The message never repeats the text, which may be a secret. */
function hexOf(section: Section, key: string, digits: readonly number[], expected: string): string | undefined {
  const text = bareDigits(section.text(key));
  if (text === undefined) return undefined;
  if (digits.includes(0) && text.toLowerCase() === NONE) return "";
  return /^[0-9a-f]+$/i.test(text) && digits.includes(text.length)
    ? text
    : section.fail(key, `expected ${expected}`);
}

function nodeOf(section: Section): number {
  return lon.nodeAddress(
    section.integer("subnet", 1, lon.MAX_SUBNET) ?? section.missing("subnet"),
    section.integer("node", 1, lon.MAX_NODE) ?? section.missing("node"),
  );
}

export function readInterfaces(json: JsonReader, field: string, interfaces: string[]): void {
  json.array(field, () => {
    const text = json.scalar(field, MAX_INTERFACE_TEXT) ?? "";
    if (!isInterfaceText(text)) json.fail(`${field}: expected the line that "metergate xif FILE" prints`);
    if (interfaces.some((other) => programOf(other) === programOf(text)))
      json.fail(`${field}: the program ${programOf(text)} stands twice`);
    if (interfaces.push(text) > MAX_INTERFACES) json.fail(`${field}: more than ${MAX_INTERFACES}`);
  });
}

/** A secret that is left out carries over from `previous`, since it is never read back. */
export function channelOf(
  section: Section,
  interfaces: readonly string[],
  previous: (port: string) => lon.Channel | undefined,
): lon.Channel {
  const own = endpointOf(section, "port", section.text("port") ?? section.missing("port"), DEVICE_PORT);
  const serverText = section.text("server");
  const server = serverText ? endpointOf(section, "server", serverText, SERVER_PORT) : undefined;
  const peers = (section.list("peers") ?? []).map((text) => endpointOf(section, "peers", text, DEVICE_PORT));
  if (server && peers.length > 0) section.fail("peers", "give either server or peers, not both");
  if (!server && peers.length === 0)
    section.fail("server", "missing; give the channel's configuration server, or its routers as peers");
  const places = [own, ...(server ? [server] : peers)].map(lon.endpointText);
  const twice = places.find((place, at) => places.indexOf(place) < at);
  if (twice)
    section.fail(server ? "server" : "peers", `${twice} stands twice; "port" is the gateway's own address`);
  const old = previous(portOf(own));
  const secret = section.has("secret")
    ? hexOf(section, "secret", [0, 32], `32 hex digits, or "${NONE}"`)
    : old?.secret;
  const domain =
    hexOf(section, "domain", [0, 2, 6, 12], `2, 6 or 12 hex digits, or "${NONE}"`) ?? section.missing("domain");
  const channel = { own, server, peers, secret: secret || undefined, domain, address: nodeOf(section), interfaces };
  return old && JSON.stringify(old) === JSON.stringify(channel) ? old : channel;
}

export function portOf(own: Endpoint): string {
  return SCHEME + lon.endpointText(own);
}

export function channelJson(
  { server, peers, secret, domain, address, interfaces }: lon.Channel,
  withSecrets: boolean,
): object {
  return {
    ...(server ? { server: lon.endpointText(server) } : { peers: peers.map(lon.endpointText) }),
    secret: withSecrets ? secret : undefined,
    domain: domain || NONE,
    ...lon.subnetAndNode(address),
    interfaces: interfaces.length > 0 ? interfaces : undefined,
  };
}

export function targetOf(section: Section, channel: lon.Channel): lon.Target {
  const secondary = hexOf(section, "neuron", [12], "the 12 hex digits of the Neuron ID on the meter's label");
  const hasNode = section.text("subnet") || section.text("node");
  if (secondary && hasNode) section.fail("neuron", "give either neuron, or subnet and node, not both");
  if (secondary) return { address: 0, secondary };
  if (!hasNode) section.fail("neuron", "missing; give the Neuron ID on the meter's label, or its subnet and node");
  const address = nodeOf(section);
  if (address === channel.address) section.fail("node", "this is the gateway's own subnet and node");
  return { address };
}

export function targetJson({ address, secondary }: lon.Target): {
  neuron?: string;
  subnet?: number;
  node?: number;
} {
  return secondary ? { neuron: lon.withColons(secondary) } : lon.subnetAndNode(address);
}

/** A row's Neuron ID, or its subnet and node, as a meter's configuration holds them. Unchecked. */
export function placeIn(texts: ReadonlyMap<string, string | undefined>): string | number {
  const neuron = bareDigits(texts.get("neuron"));
  return neuron || lon.nodeAddress(Number(texts.get("subnet")), Number(texts.get("node")));
}
