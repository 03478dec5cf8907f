import {
  closeSync,
  copyFileSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import type { ConfigStore } from "../storage/config-store.ts";
import { InputError, messageOf } from "../util/errors.ts";
import { joined } from "../util/joined.ts";

/** Writes changes back to the configuration's file, whole or not at all. */
export class ConfigFile implements ConfigStore {
  private staged: Uint8Array = new Uint8Array();
  private hasBackup = false;

  constructor(private readonly path: string) {}

  stage(pieces: Iterable<Uint8Array>): Uint8Array {
    this.staged = joined([...pieces]);
    return this.staged;
  }

  commit(): void {
    try {
      const path = realpathSync(this.path);
      const file = openSync(`${path}.new`, "w", statSync(path).mode);
      try {
        writeFileSync(file, this.staged);
        fsyncSync(file);
      } finally {
        closeSync(file);
      }
      // The file that the gateway was started with may have its author's comments.
      if (!this.hasBackup) copyFileSync(path, `${path}.bak`);
      this.hasBackup = true;
      renameSync(`${path}.new`, path);
    } catch (error) {
      throw new InputError(`the configuration cannot be saved, so it is unchanged: ${messageOf(error)}`);
    }
  }
}
