export const SECTOR_BYTES = 4096;
export const ERASED = 0xff;

/** "upload" holds a file only while it is being read. */
export type FlashArea = "ledger" | "pulses" | "mqtt" | "events" | "notes" | "tenancies" | "upload";

/** A partition of NOR flash: a write only clears bits, and an erase sets a whole sector to FF. */
export interface Flash {
  readonly size: number;
  read(offset: number, length: number): Uint8Array;
  write(offset: number, bytes: Uint8Array): void;
  eraseSector(offset: number): void;
  /** Returns once all that was written before would survive a power cut. */
  sync(): void;
}

const WINDOW_BYTES = 128;

/** A stretch of flash, read byte by byte through a small window. */
export class FlashBytes {
  private window: Uint8Array | undefined;
  private windowStart = 0;

  constructor(
    private readonly flash: Flash,
    private readonly offset: number,
    readonly length: number,
  ) {}

  at(index: number): number | undefined {
    // A negative index would become a property name, which XS never frees.
    const byte = index >= this.windowStart ? this.window?.[index - this.windowStart] : undefined;
    if (byte !== undefined || index >= this.length) return byte;
    this.windowStart = index;
    this.window = this.windowAt(index);
    return this.window[0];
  }

  /** The next bytes from `index` on, as many as a window holds. */
  windowAt(index: number): Uint8Array {
    return this.flash.read(this.offset + index, Math.min(WINDOW_BYTES, this.length - index));
  }
}

export function* flashPieces(flash: Flash, offset: number, length: number): Generator<Uint8Array> {
  for (let done = 0; done < length; done += 512) yield flash.read(offset + done, Math.min(512, length - done));
}

/** @twin */
export function isErased(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte === ERASED);
}
