import { BusFault } from "../../protocols/line/fault.ts";

export function wrongMeter(found: string, expected: string): BusFault {
  return new BusFault("unexpected", `a different meter answers at this address: ${found}, not ${expected}`);
}
