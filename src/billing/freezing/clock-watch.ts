import type { Clock } from "../../platform/clock.ts";

/** Less is taken for the clock's own unevenness. */
const LEAST_STEP_MS = 2000;
const MAX_WAITING = 8;

export interface NoticedStep {
  /** Unix seconds, after the step. */
  readonly time: number;
  readonly seconds: number;
  /** Since the start, or the step before. */
  readonly stretchSeconds: number;
}

/** Notices when the wall clock moves against the monotonic one. */
export class ClockWatch {
  /** Not yet in the ledger, oldest first. */
  readonly steps: NoticedStep[] = [];
  private offsetMs: number | undefined;
  private sinceMs: number;

  constructor(
    private readonly clock: Clock,
    private readonly log: (text: string) => void,
  ) {
    this.sinceMs = clock.monotonicMs();
    this.look();
  }

  look(): void {
    const wallMs = this.clock.wallMs();
    if (wallMs === undefined) return;
    const nowMs = this.clock.monotonicMs();
    const stepMs = wallMs - nowMs - (this.offsetMs ?? wallMs - nowMs);
    this.offsetMs = wallMs - nowMs;
    if (Math.abs(stepMs) < LEAST_STEP_MS) return;
    const seconds = Math.round(stepMs / 1000);
    this.log(`the clock was stepped by ${seconds} s`);
    const merged = this.steps.length === MAX_WAITING ? this.steps.pop() : undefined;
    this.steps.push({
      time: Math.floor(wallMs / 1000),
      seconds: seconds + (merged?.seconds ?? 0),
      stretchSeconds: Math.round((nowMs - this.sinceMs) / 1000) + (merged?.stretchSeconds ?? 0),
    });
    this.sinceMs = nowMs;
  }
}
