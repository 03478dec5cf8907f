import type { Freeze } from "./freeze.ts";

const MAX_FREEZES = 96;
const MAX_BYTES = 256 * 1024;

/** The latest finished freezes, in memory. */
export class History {
  private readonly freezes: Freeze[] = [];

  get latest(): Freeze | undefined {
    return this.freezes.at(-1);
  }

  add(freeze: Freeze): void {
    const room = Math.min(MAX_FREEZES, Math.ceil(MAX_BYTES / Math.max(1, freeze.byteLength)));
    this.freezes.push(freeze);
    this.freezes.splice(0, this.freezes.length - room);
  }

  /** Oldest first, both ends included. */
  between(fromMs: number, toMs: number): Freeze[] {
    return this.freezes
      .filter(({ timeMs }) => timeMs >= fromMs && timeMs <= toMs)
      .sort((a, b) => a.timeMs - b.timeMs);
  }
}
