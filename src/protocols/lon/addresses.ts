import type { Endpoint } from "../../platform/network.ts";
import { hexByte } from "../../util/bytes.ts";

/** The gateway's place on an IP-852 channel. Bytes are given as hex digits. */
export interface Channel {
  /** The gateway's address as the other members know it. */
  readonly own: Endpoint;
  /** The configuration server, which tells the members. Without one, they are `peers`. */
  readonly server?: Endpoint;
  readonly peers: readonly Endpoint[];
  readonly secret?: string;
  readonly domain: string;
  /** The gateway's subnet and node, as `nodeAddress` packs them. */
  readonly address: number;
  /** What was taken from XIF files, as `interfaceText` writes it. */
  readonly interfaces: readonly string[];
}

/** A node: by its Neuron ID in `secondary`, or else by its subnet and node in `address`. */
export interface Target {
  readonly address: number;
  readonly secondary?: string;
}

export const MAX_SUBNET = 255;
export const MAX_NODE = 127;

export function nodeAddress(subnet: number, node: number): number {
  return 256 * subnet + node;
}

export function subnetAndNode(address: number): { subnet: number; node: number } {
  return { subnet: address >> 8, node: address & 0xff };
}

export function hexOf(bytes: Uint8Array): string {
  return Array.from(bytes, hexByte).join("");
}

export function bytesOf(hex: string): Uint8Array {
  const bytes = new Uint8Array(hex.length / 2);
  for (let at = 0; at < bytes.length; at++) bytes[at] = Number.parseInt(hex.slice(2 * at, 2 * at + 2), 16);
  return bytes;
}

/** As in "04:A1:5C:00:12:00", which no spreadsheet takes for a number. */
export function withColons(hex: string): string {
  return Array.from(bytesOf(hex), hexByte).join(":");
}

/** As in "Neuron ID 04:A1:5C:00:12:00", or "node 1/5". */
export function describeTarget({ address, secondary }: Target): string {
  return secondary ? `Neuron ID ${withColons(secondary)}` : `node ${address >> 8}/${address & 0xff}`;
}

export function endpointText({ host, port }: Endpoint): string {
  return `${host}:${port}`;
}
