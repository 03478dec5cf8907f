import { nextTurn } from "../../../util/next-turn.ts";
import type { Steps } from "../../../util/steps.ts";
import { BackupReader } from "./file.ts";

/** One reading of a backup from its first byte to its last, which may come in any number of pieces. */
export abstract class Pass {
  readonly reader: BackupReader;
  isDone = false;
  private steps: Steps | undefined;
  private pending: Promise<void> | undefined;

  constructor(size: number) {
    this.reader = new BackupReader(size);
  }

  protected abstract read(): Steps;

  /** Works through the file's next bytes, a step a turn. */
  async take(bytes: Uint8Array): Promise<void> {
    const { reader } = this;
    this.steps ??= this.read();
    for (let at = 0; at < bytes.length; ) {
      at += reader.give(bytes.subarray(at));
      while (!reader.isWaiting && !this.isDone) {
        const { done = false } = this.steps.next();
        const { pending } = this;
        this.pending = undefined;
        await (pending ?? nextTurn());
        this.isDone = done;
      }
    }
  }

  /** If the work fails, the pass ends there. */
  protected *waitFor(work: Promise<void>): Steps {
    this.pending = work;
    yield "";
  }
}
