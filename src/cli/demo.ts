import { randomBytes } from "node:crypto";
import { parseConfig } from "../config/parse.ts";
import type { Platform } from "../platform/platform.ts";
import { SimulatedPanel } from "../simulator/panel.ts";
import { writeDemoHistory } from "./demo-history.ts";
import { flashIn, runCommand } from "./run.ts";

const SEED = 1;
const PANEL = {
  name: "Demo panel",
  buses: {
    rs485: { protocol: "modbus", port: "simulated RS-485", baud: 19200, parity: "even" },
    mbus: { protocol: "mbus", port: "simulated M-Bus", baud: 9600 },
    mstp: { protocol: "bacnet", port: "simulated MS/TP" },
    s0: { protocol: "pulse" },
  },
  meters: [
    { id: "main", model: "iem3x55", bus: "rs485", address: 1, every: 2 },
    { id: "flat-1", model: "ie38md", bus: "rs485", address: 33, every: 2, parent: "main" },
    { id: "flat-2", model: "ie38md", bus: "rs485", address: 34, every: 2, parent: "main" },
    { id: "lift", model: "iem3x50", bus: "rs485", address: 2, every: 2, parent: "main" },
    { id: "shop", model: "le03mb-ct", bus: "mbus", secondary: "12345678", every: 5, parent: "main" },
    { id: "office", model: "iem3x35", bus: "mbus", address: 1, every: 5, parent: "main" },
    { id: "garage", model: "ie38mm", bus: "mbus", address: 2, every: 5, parent: "main" },
    { id: "heating", model: "mbus", bus: "mbus", address: 3, every: 10 },
    { id: "chiller", model: "iem3x65", bus: "mstp", address: 1, every: 5, parent: "main" },
    { id: "charger", model: "sdm630", bus: "rs485", address: 3, every: 2, parent: "main" },
    {
      id: "laundry",
      model: "pulse",
      bus: "s0",
      input: "di1",
      pulses: 1000,
      start: 52_000,
      every: 2,
      parent: "main",
    },
  ].map((meter, index) => ({ ...meter, unit: index + 1 })),
  timezone: "UTC",
  freeze: { every: "5m" },
};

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
  const text = JSON.stringify({ ...PANEL, http: { port: httpPort }, modbusTcp: { port: modbusPort }, token });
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
