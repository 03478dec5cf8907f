import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../util/errors.ts";
import type { Flash, FlashArea } from "../flash.ts";
import { MemoryFlash } from "../memory-flash.ts";
import { FileFlash } from "./file-flash.ts";
import { lockFolder } from "./folder-lock.ts";

const LEDGER_BYTES = 32 * 1024 * 1024;
const TENANCIES_BYTES = 120 * 1024;

/** Without a size of their own, the notes take that of the events, and the tenancies that of a board's. */
type AreaSizes = Readonly<Record<Exclude<FlashArea, LaterArea>, number> & Partial<Record<LaterArea, number>>>;
type LaterArea = "notes" | "tenancies";

export interface DataFolder {
  flash(area: FlashArea): Flash;
  close(): void;
}

/** A file for each area of flash, in a folder that only one process may use. The ledger has a size of its own. */
export async function openDataFolder(
  path: string,
  given: AreaSizes,
  ledgerBytesIfNew: number = LEDGER_BYTES,
): Promise<DataFolder> {
  let unlock: (() => void) | undefined;
  try {
    mkdirSync(path, { recursive: true });
    unlock = await lockFolder(path);
  } catch (error) {
    throw new Error(`the data folder ${path} cannot be used: ${messageOf(error)}`);
  }
  if (!unlock)
    throw new Error(
      `the data folder ${path} is in use by another metergate; stop that one, or give another folder`,
    );

  const sizes = { notes: given.events, tenancies: TENANCIES_BYTES, ...given };
  const areas = new Map<FlashArea, Flash>();
  const open = (area: FlashArea): Flash => {
    // An upload may hold secrets, and need not last.
    if (area === "upload") return new MemoryFlash(sizes.upload);
    return new FileFlash(join(path, `${area}.bin`), area === "ledger" ? ledgerBytesIfNew : sizes[area]);
  };
  return {
    flash(area) {
      const flash = areas.get(area) ?? open(area);
      areas.set(area, flash);
      return flash;
    },
    close() {
      for (const flash of areas.values()) if (flash instanceof FileFlash) flash.close();
      areas.clear();
      unlock?.();
      unlock = undefined;
    },
  };
}
