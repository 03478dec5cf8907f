/** Something that a user typed, saved or sent is wrong. The message names the cause. */
export class InputError extends Error {}

/** What was being read is no longer there whole. That is no bug. */
export class DataLost extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
