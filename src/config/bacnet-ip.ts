import type { Endpoint } from "../platform/network.ts";
import { ANY_DEVICE } from "../protocols/bacnet/protocol.ts";
import type { Station } from "../protocols/bacnet/station.ts";
import { dotted, ipv4Of } from "../util/addresses.ts";
import { constant } from "../util/constant.ts";
import { addressListOf } from "./network.ts";
import type { Section } from "./section.ts";

/** Written back as it is. */
export interface BacnetIpConfig extends Endpoint {
  /** The instance number of the device object. */
  readonly device: number;
  /** The addresses and subnets that are answered. Undefined: all are. */
  readonly allow?: readonly string[];
  /** The BBMD to register with, as in "10.0.0.1" or "10.0.0.1:47809". */
  readonly bbmd?: string;
  /** How many seconds a registration lasts. */
  readonly ttl?: number;
}

export const BACNET_IP_KEYS = constant(["device", "host", "port", "allow[]", "bbmd", "ttl"]);
export const BACNET_PORT = 47_808;

function bbmdOf(section: Section): string | undefined {
  const text = section.text("bbmd");
  if (!text) return undefined;
  const [host, port = String(BACNET_PORT), extra] = text.split(":");
  const address = ipv4Of(host.trim());
  const number = Number(port);
  if (!address || extra !== undefined || !Number.isInteger(number) || number < 1 || number > 65535) {
    return section.fail("bbmd", `"${text}" is not an address such as 10.0.0.1, or 10.0.0.1:47809`);
  }
  return number === BACNET_PORT ? dotted(address) : `${dotted(address)}:${number}`;
}

export function bacnetIpOf(
  section: Section,
  buses: readonly { readonly name: string; readonly station?: Station }[],
): BacnetIpConfig {
  // No default: a building system would mix up two gateways that kept it.
  const device =
    section.integer("device", 0, ANY_DEVICE - 1) ??
    section.fail("device", "missing; give a device ID that nothing else in the BACnet network has");
  const twin = buses.find(({ station }) => station?.device === device);
  if (twin) section.fail("device", `the gateway has the device ID ${device} on the bus "${twin.name}" already`);
  const host = section.text("host") ?? "127.0.0.1";
  return {
    device,
    host: dotted(ipv4Of(host) ?? section.fail("host", `"${host}" is not an IPv4 address, such as 0.0.0.0`)),
    port: section.integer("port", 0, 65535) ?? BACNET_PORT,
    allow: addressListOf(section, "allow"),
    bbmd: bbmdOf(section),
    ttl: section.integer("ttl", 30, 65535),
  };
}
