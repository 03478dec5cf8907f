const MAPPED_PREFIX = "::ffff:";

function isDigits(text: string): boolean {
  return text !== "" && text.length <= 3 && [...text].every((character) => character >= "0" && character <= "9");
}

/** A dotted IPv4 address as a number. Leading zeros are decimal, as a PLC's display means them. */
export function ipv4Of(text: string): number | undefined {
  const parts = text.split(".");
  if (parts.length !== 4 || !parts.every((part) => isDigits(part) && Number(part) <= 255)) return undefined;
  return parts.reduce((address, part) => 256 * address + Number(part), 0);
}

export function dotted(address: number): string {
  return [24, 16, 8, 0].map((shift) => (address >>> shift) & 0xff).join(".");
}

/** An address with its prefix length, as in "192.168.1.0/24". A bare address has the length 32. */
export function subnetOf(text: string): { address: number; mask: number } | undefined {
  const [host, bits = "32", extra] = text.split("/");
  const address = ipv4Of(host);
  if (address === undefined || extra !== undefined || !isDigits(bits) || Number(bits) > 32) return undefined;
  return { address, mask: 2 ** 32 - 2 ** (32 - Number(bits)) };
}

export function broadcastOf({ address, mask }: { address: number; mask: number }): string {
  return dotted(address | ~mask);
}

/** Whether a client's address is one of these IPv4 addresses or in one of these subnets. */
export function isListed(remoteAddress: string | undefined, list: readonly string[]): boolean {
  const address = ipv4Of(remoteAddress?.toLowerCase().replace(MAPPED_PREFIX, "") ?? "");
  if (address === undefined) return false;
  return list.some((entry) => {
    const subnet = subnetOf(entry);
    return subnet !== undefined && ((address ^ subnet.address) & subnet.mask) === 0;
  });
}
