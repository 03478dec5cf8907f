import { IEM3X75, identify } from "../../meters/iem3000/lon.ts";
import { sleep } from "../../platform/clock.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import type { LonMaster } from "../../protocols/lon/master.ts";
import type { BusScan } from "./bus-scan.ts";
import type { Finding } from "./finding.ts";

const LISTEN_MS = 15_000;
const CHECK_MS = 1000;
/** The first node of a program is asked for its self-description. */
const TAKES_MS = 10_000;

export const PRESS_ADVICE =
  "No service pin was pressed in the last hour. Press it on the front of each meter, and scan again; or add the meter by the Neuron ID on its label.";

async function examine(master: LonMaster, neuronId: string): Promise<Omit<Finding, "bus" | "line">> {
  const slave = { address: 0, secondary: neuronId };
  master.tries = 3;
  const found = await identify({ master, slave }).then(
    ({ product, serial }) => ({ model: IEM3X75.id, description: product ?? IEM3X75.title, serial }),
    (error: unknown) => {
      if (!(error instanceof BusFault) || error.kind === "port") throw error;
      return { description: "LonWorks node", note: `It was not read as a meter: ${error.message}.` };
    },
  );
  return {
    ...found,
    secondary: neuronId,
    reachedBy: "secondary",
    address: master.memory.node(slave).source || undefined,
  };
}

/** Only nodes whose service pins were pressed are asked. A search of the whole network would change the nodes' state. */
export async function scanLon(scan: BusScan): Promise<void> {
  const { clock } = scan.site.platform;
  const seen: string[] = [];
  const startMs = clock.monotonicMs();
  scan.begin("Listening: press the service pin of each meter", 1);
  for (;;) {
    const pressed = await scan.turn(0, async ({ lon }) => {
      await lon.join();
      return lon.memory.pressed(clock.monotonicMs());
    });
    for (const neuronId of pressed.filter((each) => !seen.includes(each))) {
      seen.push(neuronId);
      scan.add({ line: scan.bus.line, ...(await scan.turn(TAKES_MS, ({ lon }) => examine(lon, neuronId))) });
    }
    const passedMs = clock.monotonicMs() - startMs;
    if (passedMs >= LISTEN_MS) return;
    scan.advance(passedMs / LISTEN_MS);
    await sleep(clock, CHECK_MS);
  }
}
