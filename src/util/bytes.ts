export function hexByte(byte: number): string {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, hexByte).join(" ");
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Text from a meter, as Latin-1. Padding and control characters go. */
export function printable(bytes: Uint8Array): string {
  const kept = bytes.filter((byte) => (byte >= 0x20 && byte < 0x7f) || (byte >= 0xa0 && byte < 0xff));
  return String.fromCharCode(...kept).trim();
}

/** How many bytes of `pattern` stand in `bytes` from `at` on, up to the first difference. @twin */
export function matchLength(bytes: Uint8Array, at: number, pattern: Uint8Array): number {
  let length = 0;
  while (length < pattern.length && bytes[at + length] === pattern[length]) length++;
  return length;
}
