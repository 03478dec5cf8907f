import { randomBytes } from "node:crypto";
import { parseConfig } from "../config/parse.ts";
import type { Platform } from "../platform/platform.ts";
import { SimulatedPanel } from "../simulator/panel.ts";
import { writeDemoHistory } from "./demo-history.ts";
import { DEMO_PANEL } from "./demo-panel.ts";
import { flashIn, runCommand } from "./run.ts";

const SEED = 1;

export interface DemoOptions {
  readonly httpPort: number;
  readonly modbusPort: number;
  readonly data?: string;
  /** The meters are there to be found, but none is configured. */
  readonly empty?: boolean;
}

export async function demoCommand(
  { httpPort, modbusPort, data, empty }: DemoOptions,
  platform: Platform,
): Promise<void> {
  const token = randomBytes(12).toString("hex");
  const text = JSON.stringify({ ...DEMO_PANEL, http: { port: httpPort }, modbusTcp: { port: modbusPort }, token });
  const config = parseConfig(Buffer.from(text));
  const { openSerial, openPulseInput } = new SimulatedPanel(config, platform.clock, { seed: SEED });
  const flash = await flashIn(data);
  if (!empty) await writeDemoHistory(flash("ledger"), config, platform, SEED);
  const gateway = await runCommand(empty ? { ...config, buses: [], meters: [] } : config, {
    ...platform,
    flash,
    openSerial,
    openPulseInput,
    ports: config.buses.filter(({ protocol }) => protocol !== "pulse").map(({ port }) => port),
  });
  const api = `http://127.0.0.1:${gateway.httpPort}/api`;
  console.log(`
The meters are simulated: ${config.meters.map(({ unit, id }) => `${unit} ${id}`).join(", ")}. Try:
  curl ${api}/meters/main
  curl ${api}/status
  mbpoll -1 -0 -B -p ${gateway.modbusPort} -a 1 -t 4:float -r 10 -c 3 127.0.0.1
  curl -X POST -H "Authorization: Bearer ${process.env.METERGATE_TOKEN ? "$METERGATE_TOKEN" : token}" ${api}/freezes
  curl ${api}/freezes/latest
  curl "${api}/consumption.csv?every=1mo&energy=kWh"
  curl ${api}/modbus-map.csv
Ctrl-C stops it.`);
}
