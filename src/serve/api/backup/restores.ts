import type { Clock, Timer } from "../../../platform/clock.ts";
import type { Check } from "./check.ts";
import { Restore } from "./restore.ts";

/** Time for a user to read what the check has found, and to back this gateway up. */
const CHECKED_MS = 30 * 60_000;
const NEXT_PIECE_MS = 30_000;

/** Holds the one check or restore that is under way, between its requests. */
export class Restores {
  pass: Check | Restore | undefined;
  private timer: Timer | undefined;

  get isWriting(): boolean {
    return this.pass instanceof Restore;
  }

  /** Until the next call. */
  hold(pass: Check | Restore | undefined): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.pass = pass;
  }

  /** Until its client seems to have gone. */
  holdAWhile(pass: Check | Restore | undefined, clock: Clock): void {
    this.hold(pass);
    if (pass) this.timer = clock.after(pass.isDone ? CHECKED_MS : NEXT_PIECE_MS, () => this.hold(undefined));
  }
}
