import { existsSync, rmSync, statSync } from "node:fs";
import { InvalidArgumentError } from "commander";
import { copyToLarger } from "../billing/ledger/enlarge.ts";
import { FileFlash, renameForGood } from "../platform/node/file-flash.ts";
import { InputError } from "../util/errors.ts";

const MB = 1024 * 1024;
/** An entry has three bytes for an offset within one of the 32 segments. */
const MAX_MB = 512;

export function ledgerBytesOf(text: string): number {
  const size = Number(/^(\d+) ?(mb?)?$/i.exec(text.trim())?.[1]);
  if (!(size >= 1 && size <= MAX_MB)) throw new InvalidArgumentError(`The size is 1 to ${MAX_MB} MB.`);
  return size * MB;
}

/** The old file stays as it is until the new one is whole. The data folder must be locked. */
export function enlargeLedgerFile(path: string, bytes: number): void {
  const size = existsSync(path) ? statSync(path).size : bytes;
  if (size === bytes) return;
  if (size > bytes) {
    throw new InputError(`--ledger-size: ${path} has ${size / MB} MB, and a smaller one would lose freezes`);
  }
  const draft = `${path}.larger`;
  rmSync(draft, { force: true });
  const [from, to] = [new FileFlash(path, size), new FileFlash(draft, bytes)];
  try {
    copyToLarger(from, to);
  } finally {
    from.close();
    to.close();
  }
  renameForGood(draft, path);
}
