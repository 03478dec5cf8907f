export type FaultKind =
  /** The serial port or server cannot be reached. */
  | "port"
  | "silent"
  /** Bytes came, but no valid reply. */
  | "garbled"
  /** The meter answered with an error. */
  | "refused"
  /** A valid answer that is not what this meter should give. */
  | "unexpected";

/** A fault of the bus or the meter, as opposed to a bug. `code` is the protocol's own, where it has one. */
export class BusFault extends Error {
  constructor(
    readonly kind: FaultKind,
    message: string,
    readonly code = 0,
  ) {
    super(message);
  }
}

export function isUnanswered(error: unknown): boolean {
  return error instanceof BusFault && (error.kind === "silent" || error.kind === "garbled");
}
