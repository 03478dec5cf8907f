import { BitReader, BitWriter, bitsAt } from "../ledger/bits.ts";

// What waits for the ledger is kept as text, since a string is the smallest buffer that XS has. A character holds seven
// bits, as it then takes one byte of UTF-8. 0x80 stands for 0, which would end a text in C.

/** The last character is filled with zeros. @twin */
export function bytesAsText(bytes: readonly number[]): string {
  const padded = Uint8Array.of(...bytes, 0);
  let text = "";
  for (let at = 0; at < 8 * bytes.length; at += 7) text += String.fromCharCode(bitsAt(padded, at, 7) || 0x80);
  return text;
}

/** Fills `bytes` from what `bytesAsText` gave, and says how many it filled. @twin */
export function textAsBytes(text: string, bytes: Uint8Array): number {
  let count = 0;
  for (let at = 0, pending = 0, width = 0; at < text.length && count < bytes.length; at++) {
    pending = (pending << 7) | (text.charCodeAt(at) & 0x7f);
    width += 7;
    if (width < 8) continue;
    width -= 8;
    bytes[count++] = pending >> width;
  }
  return count;
}

export function packText(write: (out: BitWriter) => void): string {
  const bytes: number[] = [];
  const out = new BitWriter((byte) => bytes.push(byte));
  write(out);
  out.end();
  return bytesAsText(bytes);
}

export function unpackText(text: string): BitReader {
  const bytes = new Uint8Array((7 * text.length) >> 3);
  textAsBytes(text, bytes);
  return new BitReader(bytes);
}
