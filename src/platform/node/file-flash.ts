import {
  closeSync,
  existsSync,
  fdatasyncSync,
  fstatSync,
  fsyncSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../../util/errors.ts";
import { ERASED, type Flash, SECTOR_BYTES } from "../flash.ts";

const PIECE_BYTES = 1024 * 1024;

function isDiskFull(error: unknown): boolean {
  const { code } = error as NodeJS.ErrnoException;
  return code === "ENOSPC" || code === "EDQUOT";
}

/** Once it returns, the new name survives a power cut. */
export function renameForGood(from: string, to: string): void {
  renameSync(from, to);
  if (process.platform === "win32") return;
  const folder = openSync(dirname(to), "r");
  fsyncSync(folder);
  closeSync(folder);
}

/** Under its name, the file is either whole or absent. */
function createErased(path: string, size: number): void {
  const draft = openSync(`${path}.new`, "w", 0o600);
  try {
    const piece = Buffer.alloc(Math.min(size, PIECE_BYTES), ERASED);
    for (let done = 0; done < size; done += piece.length) writeFileSync(draft, piece.subarray(0, size - done));
    fsyncSync(draft);
  } catch (error) {
    rmSync(`${path}.new`, { force: true });
    throw error;
  } finally {
    closeSync(draft);
  }
  renameForGood(`${path}.new`, path);
}

/**
 * A file that behaves as NOR flash does, byte for byte. One that exists keeps its size. One for which the disk has no
 * room reads as erased, and each write tries to make it again.
 */
export class FileFlash implements Flash {
  readonly size: number;
  private file: number | undefined;

  constructor(
    private readonly path: string,
    sizeIfNew: number,
  ) {
    this.size = sizeIfNew;
    try {
      this.size = fstatSync(this.open()).size;
    } catch (error) {
      if (!isDiskFull(error)) throw error;
    }
    if (this.size > 0 && this.size % SECTOR_BYTES === 0) return;
    this.close();
    throw new Error(
      `${path} has ${this.size} bytes, so it was cut short; restore it from a backup, or move it away`,
    );
  }

  read(offset: number, length: number): Uint8Array {
    if (offset < 0 || offset + length > this.size)
      throw new RangeError(`${offset}+${length} is outside ${this.path}`);
    const bytes = new Uint8Array(length);
    if (this.file === undefined) return bytes.fill(ERASED);
    if (readSync(this.file, bytes, 0, length, offset) < length) throw new RangeError(`${this.path} was cut short`);
    return bytes;
  }

  write(offset: number, bytes: Uint8Array): void {
    this.put(
      offset,
      this.read(offset, bytes.length).map((byte, at) => byte & bytes[at]),
    );
  }

  eraseSector(offset: number): void {
    if (offset % SECTOR_BYTES !== 0) throw new RangeError(`no sector starts at ${offset}`);
    this.put(offset, this.read(offset, SECTOR_BYTES).fill(ERASED));
  }

  sync(): void {
    this.change(fdatasyncSync);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
  }

  private open(): number {
    if (this.file === undefined && !existsSync(this.path)) createErased(this.path, this.size);
    this.file ??= openSync(this.path, "r+");
    return this.file;
  }

  private change(work: (file: number) => void): void {
    try {
      work(this.open());
    } catch (error) {
      const cause = isDiskFull(error) ? "the disk is full" : messageOf(error);
      throw new Error(`${this.path} cannot be written: ${cause}`);
    }
  }

  private put(offset: number, bytes: Uint8Array): void {
    this.change((file) => {
      for (let done = 0; done < bytes.length; )
        done += writeSync(file, bytes, done, bytes.length - done, offset + done);
    });
  }
}
