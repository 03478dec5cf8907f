import { BusFault } from "../../protocols/line/fault.ts";

const OPENING = "a different meter answers at this address: ";

export function wrongMeter(found: string, expected: string): BusFault {
  return new BusFault("unexpected", `${OPENING}${found}, not ${expected}`);
}

/** As opposed to another meter of the right model. */
export function isWrongModel({ message }: BusFault): boolean {
  return message.startsWith(OPENING) && !message.startsWith("serial ", OPENING.length);
}
