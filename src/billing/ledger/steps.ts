import type { Clock } from "../../platform/clock.ts";
import type { Steps } from "../../util/steps.ts";

export { atOnce, type Steps } from "../../util/steps.ts";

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
