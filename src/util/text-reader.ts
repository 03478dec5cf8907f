import { InputError } from "./errors.ts";
import { looksWestern } from "./western.ts";

/** Bytes that need not be in memory all at once. A Uint8Array is one. */
export interface ByteSource {
  readonly length: number;
  at(index: number): number | undefined;
}

type Encoding = "utf-8" | "utf-16le" | "utf-16be";

const WINDOWS_1252_HIGH = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";
export const END_OF_TEXT = -1;

export class CodePageError extends InputError {}

/** Reads a file as people save it, a code point at a time: UTF-8 or UTF-16, marked or not, or Windows-1252. */
export class TextReader {
  line = 1;
  /** The code point under the cursor. Every kind of line end reads as one line feed. */
  current = 0;
  private position = 0;
  private readonly encoding: Encoding;
  private afterReturn = false;

  /** Unless it `isWary`, all that is not Unicode passes for Windows-1252. */
  constructor(
    private readonly source: ByteSource,
    private readonly isWary = true,
  ) {
    const [first, second] = [source.at(0), source.at(1)];
    if (second !== undefined && source.at(2) === 0 && (first === 0 ? second === 0 : source.at(3) === 0)) {
      throw new InputError("the file is not text in UTF-8 or UTF-16; save it as UTF-8");
    }
    if ((first === 0xff && second === 0xfe) || second === 0) this.encoding = "utf-16le";
    else if ((first === 0xfe && second === 0xff) || first === 0) this.encoding = "utf-16be";
    else this.encoding = "utf-8";
    this.advance();
  }

  advance(): void {
    if (this.current === 0x0a) this.line++;
    const byte = this.encoding === "utf-8" ? this.source.at(this.position) : undefined;
    // Nearly every character is plain ASCII, and XS is slow at the long way.
    if (byte !== undefined && byte >= 0x20 && byte < 0x80) {
      this.position++;
      this.current = byte;
      this.afterReturn = false;
      return;
    }
    let code = this.decode();
    // Files joined with cat or copy have a byte-order mark in the middle too.
    while (code === 0xfeff || (code === 0x0a && this.afterReturn)) {
      this.afterReturn = false;
      code = this.decode();
    }
    this.afterReturn = code === 0x0d;
    this.current = this.afterReturn ? 0x0a : code;
  }

  /** The code point after the one under the cursor. */
  peek(): number {
    const { position } = this;
    const code = this.decode();
    this.position = position;
    return code;
  }

  private decode(): number {
    if (this.position >= this.source.length) return END_OF_TEXT;
    if (this.encoding === "utf-16le" || this.encoding === "utf-16be") return this.decodeUtf16();
    const lead = this.byte();
    return lead < 0x80 ? lead : (this.decodeUtf8(lead) ?? this.decodeLegacy(lead));
  }

  private decodeLegacy(byte: number): number {
    const at = this.position - 1;
    if (this.isWary && !looksWestern((offset) => (at + offset < 0 ? undefined : this.source.at(at + offset)))) {
      throw new CodePageError(
        `line ${this.line}: the text is in a code page other than Windows-1252; save it as UTF-8`,
      );
    }
    return byte < 0xa0 ? WINDOWS_1252_HIGH.charCodeAt(byte - 0x80) : byte;
  }

  private decodeUtf8(lead: number): number | undefined {
    if (lead < 0xc2 || lead > 0xf4) return undefined;
    const followers = lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    let code = lead & (0x3f >> followers);
    for (let index = 0; index < followers; index++) {
      const byte = this.source.at(this.position + index) ?? 0;
      if ((byte & 0xc0) !== 0x80) return undefined;
      code = (code << 6) | (byte & 0x3f);
    }
    if (code > 0x10ffff || isSurrogate(code)) return undefined;
    this.position += followers;
    return code;
  }

  private decodeUtf16(): number {
    const high = this.unit();
    if (!isSurrogate(high)) return high;
    const low = this.unit();
    return high < 0xdc00 && low >> 10 === 0x37 ? 0x10000 + ((high & 0x3ff) << 10) + (low & 0x3ff) : 0xfffd;
  }

  private unit(): number {
    return this.encoding === "utf-16le" ? this.byte() | (this.byte() << 8) : (this.byte() << 8) | this.byte();
  }

  private byte(): number {
    return this.source.at(this.position++) ?? 0;
  }
}

export function textOf(bytes: Uint8Array): string {
  let text = "";
  for (const reader = new TextReader(bytes, false); reader.current !== END_OF_TEXT; reader.advance())
    text += String.fromCodePoint(reader.current);
  return text;
}

function isSurrogate(code: number): boolean {
  return code >= 0xd800 && code <= 0xdfff;
}

/** Includes the no-break and zero-width spaces that come along with text pasted from a manual. */
export function isSpace(code: number): boolean {
  if (code <= 0x20) return code === 0x20 || code === 0x1a || (code >= 0x09 && code <= 0x0d);
  return code === 0xa0 || code === 0x202f || code === 0x3000 || (code >= 0x2000 && code <= 0x200b);
}
