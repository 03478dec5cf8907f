import type { Clock } from "../../platform/clock.ts";

/** Long work, which yields wherever the event loop's turn may end. An HTTP body takes the empty string the same way. */
export type Steps<Result = void> = Generator<"", Result>;

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export function inTurns<Result>(steps: Steps<Result>, clock: Clock): Promise<Result> {
  return new Promise((resolve, reject) => {
    const turn = (): void => {
      try {
        const step = steps.next();
        if (step.done) resolve(step.value);
        else clock.after(0, turn);
      } catch (error) {
        reject(error);
      }
    };
    turn();
  });
}
