import { randomBytes } from "node:crypto";
import type { Config } from "../config/config.ts";
import { parseConfig } from "../config/parse.ts";
import type { Platform } from "../platform/platform.ts";
import { SimulatedPanel } from "../simulator/panel.ts";
import { InputError } from "../util/errors.ts";
import { writeDemoHistory } from "./demo-history.ts";
import { DEMO_PANEL } from "./demo-panel.ts";
import { flashIn, runCommand } from "./run.ts";
import { PRESS_EVERY_MS } from "./simulate.ts";

const SEED = 1;
const BACNET_DEVICE = 1000;
const UNPLUG_EVERY_MS = 20_000;

export interface DemoOptions {
  readonly httpPort: number;
  readonly modbusPort: number;
  /** Turns BACnet/IP on. */
  readonly bacnetPort?: number;
  /** The id of a meter that is off its bus half of the time. */
  readonly unplug?: string;
  readonly data?: string;
  /** The meters are there to be found, but none is configured. */
  readonly empty?: boolean;
}

function keepUnplugging(panel: SimulatedPanel, { meters }: Config, id: string, { clock }: Platform): void {
  const ids = meters.filter(({ pulse }) => !pulse).map((meter) => meter.id);
  if (!ids.includes(id))
    throw new InputError(`--unplug: "${id}" is none of the meters on a bus: ${ids.join(", ")}`);
  const meter = panel.meter(id);
  clock.after(UNPLUG_EVERY_MS, function toggle() {
    meter.dead = !meter.dead;
    clock.after(UNPLUG_EVERY_MS, toggle);
  });
}

export async function demoCommand(
  { httpPort, modbusPort, bacnetPort, unplug, data, empty }: DemoOptions,
  platform: Platform,
): Promise<void> {
  const token = randomBytes(12).toString("hex");
  const bacnetIp = bacnetPort === undefined ? undefined : { device: BACNET_DEVICE, port: bacnetPort };
  const text = JSON.stringify({
    ...DEMO_PANEL,
    bacnetIp,
    http: { port: httpPort },
    modbusTcp: { port: modbusPort },
    token,
  });
  const config = parseConfig(Buffer.from(text));
  const panel = new SimulatedPanel(config, platform.clock, { seed: SEED });
  const { openSerial, openPulseInput } = panel;
  panel.router("lon").keepPressing(PRESS_EVERY_MS);
  if (unplug !== undefined) keepUnplugging(panel, config, unplug, platform);
  const flash = await flashIn(data);
  if (!empty) await writeDemoHistory(flash("ledger"), config, platform, SEED);
  const gateway = await runCommand(empty ? { ...config, buses: [], meters: [] } : config, {
    ...platform,
    flash,
    openSerial,
    openPulseInput,
    bindDatagrams: panel.datagramsOver(platform.bindDatagrams),
    ports: config.buses
      .filter(({ protocol }) => protocol !== "pulse" && protocol !== "lon")
      .map(({ port }) => port),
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
