/** Something that a user typed, saved or sent is wrong. The message names the cause. */
export class InputError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
