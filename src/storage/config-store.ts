import { joined } from "../util/joined.ts";
import type { Steps } from "../util/steps.ts";
import type { ByteSource } from "../util/text-reader.ts";

/** Where a changed configuration is kept. Until `commit` returns, the one before it is what a restart finds. */
export interface ConfigStore {
  /** Takes the new text, and gives it back as it would be read at a start. */
  stage(pieces: Iterable<Uint8Array>): ByteSource;
  /** The same, for a store whose writes hold the event loop up. */
  stageInSteps?(pieces: Iterable<Uint8Array>): Steps<ByteSource>;
  commit(): void;
}

/** For a gateway whose changes last until it stops. */
export const UNSTORED: ConfigStore = Object.freeze({
  stage: (pieces: Iterable<Uint8Array>) => joined([...pieces]),
  commit() {},
});
