import type { BacnetMaster } from "../../protocols/bacnet/master.ts";
import { DEVICE, objectId } from "../../protocols/bacnet/protocol.ts";
import { type Announced, whoIs } from "../../protocols/bacnet/services.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { IEM3X65, isIem3x65, readName } from "./bacnet.ts";

export interface FoundDevice extends Announced {
  /** Undefined for a device that is no meter of ours. */
  readonly model?: string;
  readonly product?: string;
  readonly serial?: string;
  /** Another device has announced itself from the same address. */
  readonly clash: boolean;
}

/** Every master must have had the token once. */
const ANSWER_WAIT_MS = 2000;

/** Sends one Who-Is, and asks each device that answers for its name. */
export async function findBacnetDevices(master: BacnetMaster): Promise<FoundDevice[]> {
  const announced = await whoIs(master, ANSWER_WAIT_MS);
  const found: FoundDevice[] = [];
  for (const each of announced.sort((a, b) => a.address - b.address)) {
    const clash = announced.some((other) => other !== each && other.address === each.address);
    try {
      const name = await readName({ master, slave: each }, objectId(DEVICE, each.device));
      found.push({ ...each, ...name, model: isIem3x65(name.product) ? IEM3X65.id : undefined, clash });
    } catch (error) {
      if (!(error instanceof BusFault) || error.kind === "port") throw error;
      found.push({ ...each, clash });
    }
  }
  return found;
}
