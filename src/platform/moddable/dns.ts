import net from "metergate/net";
import { dotted, ipv4Of } from "../../util/addresses.ts";
import { type Clock, sleep } from "../clock.ts";

const ASK_EVERY_MS = 100;
/** For the look-ups of others to end. */
const MAX_WAITS = 300;

/** The address of a host. */
export async function resolve(clock: Clock, host: string): Promise<string> {
  if (ipv4Of(host) !== undefined) return host;
  for (let waits = 0; !net.beginLookup(host); waits++) {
    if (waits === MAX_WAITS) throw new Error(`the name server is too slow to be asked for ${host}`);
    await sleep(clock, ASK_EVERY_MS);
  }
  for (;;) {
    await sleep(clock, ASK_EVERY_MS);
    const address = net.takeLookup();
    if (address === 0) throw new Error(`the name ${host} is not known, or no name server can be reached`);
    if (address !== undefined) return dotted(address);
  }
}
