import {
  closeSync,
  copyFileSync,
  fsyncSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import type { Config } from "../config/config.ts";
import type { ConfigStore } from "../storage/config-store.ts";
import { InputError, messageOf } from "../util/errors.ts";
import { joined } from "../util/joined.ts";
import { parseConfigFile, withFile } from "./files.ts";

/** Writes changes back to the configuration's file, whole or not at all, and never over an edit by another hand. */
export class ConfigFile implements ConfigStore {
  private staged: Uint8Array = new Uint8Array();
  private hasBackup = false;

  /** `known` is what the file held when it was last read or written. */
  private constructor(
    private readonly path: string,
    private known: Uint8Array,
  ) {}

  static open(path: string): Promise<{ config: Config; store: ConfigFile }> {
    return withFile(path, (bytes) => ({
      config: parseConfigFile(path, bytes),
      store: new ConfigFile(path, bytes),
    }));
  }

  stage(pieces: Iterable<Uint8Array>): Uint8Array {
    this.staged = joined([...pieces]);
    return this.staged;
  }

  commit(): void {
    try {
      const path = realpathSync(this.path);
      this.refuseIfEdited(path);
      const file = openSync(`${path}.new`, "w", statSync(path).mode);
      try {
        writeFileSync(file, this.staged);
        fsyncSync(file);
      } finally {
        closeSync(file);
      }
      // The sync may have taken long.
      this.refuseIfEdited(path);
      // The file that the gateway was started with may have its author's comments.
      if (!this.hasBackup) copyFileSync(path, `${path}.bak`);
      this.hasBackup = true;
      renameSync(`${path}.new`, path);
      this.known = this.staged;
    } catch (error) {
      throw new InputError(`the configuration cannot be saved, so it is unchanged: ${messageOf(error)}`);
    }
  }

  private refuseIfEdited(path: string): void {
    if (readFileSync(path).equals(this.known)) return;
    throw new Error(
      `${this.path} has been edited since the gateway read it; restart the gateway to take that edit in, then make this change again`,
    );
  }
}
