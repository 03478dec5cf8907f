import type { Steps } from "./steps.ts";

/** XS runs each round of promise jobs as an event of its own, so awaiting this lets timers and sockets in. */
export function nextTurn(): Promise<void> {
  return Promise.resolve();
}

/** A step a turn on XS. It needs no clock, so Node runs it with no pause. */
export async function stepByStep<Result>(steps: Steps<Result>): Promise<Result> {
  for (;;) {
    await nextTurn();
    const step = steps.next();
    if (step.done) return step.value;
  }
}
