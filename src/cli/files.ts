import { createReadStream } from "node:fs";
import type { Config } from "../config/config.ts";
import { parseConfig } from "../config/parse.ts";
import { InputError, messageOf } from "../util/errors.ts";
import { CodePageError, textOf } from "../util/text-reader.ts";

const MAX_BYTES = 4 * 1024 * 1024;

/** Reads a file, or standard input for "-", and names it in any error. */
export async function withFile<T>(path: string, parse: (bytes: Uint8Array) => T): Promise<T> {
  try {
    const pieces: Buffer[] = [];
    let length = 0;
    for await (const piece of path === "-" ? process.stdin : createReadStream(path)) {
      length += piece.length;
      if (length > MAX_BYTES) throw new InputError("larger than 4 MB");
      pieces.push(piece);
    }
    return parse(Buffer.concat(pieces));
  } catch (error) {
    throw new InputError(`${path === "-" ? "standard input" : path}: ${messageOf(error)}`);
  }
}

/** A garbled name must not stop the metering, so a file in a foreign code page gets a warning. */
export function parseConfigFile(path: string, bytes: Uint8Array): Config {
  try {
    return parseConfig(bytes);
  } catch (error) {
    if (!(error instanceof CodePageError)) throw error;
    console.error(`${path}: ${error.message}. Until then, its names may be garbled.`);
    return parseConfig(Buffer.from(textOf(bytes)));
  }
}

export function loadConfig(path: string): Promise<Config> {
  return withFile(path, (bytes) => parseConfigFile(path, bytes));
}
