/** Long work, which yields wherever the event loop's turn may end. An HTTP body takes the empty string the same way. */
export type Steps<Result = void> = Generator<"", Result>;

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
