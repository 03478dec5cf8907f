import type { Timer } from "../../platform/clock.ts";
import type { Platform } from "../../platform/platform.ts";
import { messageOf } from "../../util/errors.ts";
import type { Steps } from "../../util/steps.ts";

export interface Pace {
  /** Says that this step was a turn's work by itself. */
  endTurn(): void;
}

const STEPS_PER_TURN = 6;

/** Runs jobs in their order, a few steps a turn. A short job is done at once if none is waiting. */
export class Worker implements Pace {
  private readonly jobs: Steps[] = [];
  private stepsLeft = 0;
  private timer: Timer | undefined;

  constructor(private readonly platform: Platform) {}

  get waiting(): number {
    return this.jobs.length;
  }

  add(job: Steps): void {
    if (this.jobs.push(job) === 1) this.work();
  }

  endTurn(): void {
    this.stepsLeft = 0;
  }

  stop(): void {
    this.timer?.cancel();
    this.jobs.length = 0;
  }

  private work(): void {
    const { jobs, platform } = this;
    for (this.stepsLeft = STEPS_PER_TURN; this.stepsLeft > 0 && jobs.length > 0; this.stepsLeft--) {
      try {
        if (!jobs[0].next().done) continue;
      } catch (error) {
        platform.log(`bug in serving BACnet/IP: ${messageOf(error)}`);
      }
      jobs.shift();
      this.endTurn();
    }
    if (jobs.length > 0) this.timer = platform.clock.after(0, () => this.work());
  }
}
