import { buildSync } from "esbuild";
import { MemoryFlash } from "../../../src/platform/memory-flash.ts";
import { MemoryNetwork } from "../../../src/simulator/network.ts";
import { httpClient } from "../../support/http.ts";

/** The periods of the gateway's housekeeping, and how long the machine dozes in their place. */
const TICKS_MS = [1000, 5000];
const DOZE_MS = 60_000;
const AREA_BYTES = 64 * 1024;
const LEDGER_BYTES = 1024 * 1024;

const [{ text: CORE_TEXT }] = buildSync({
  stdin: {
    contents: `export { startGateway } from "./src/gateway/gateway.ts";
      export { parseConfig } from "./src/config/parse.ts";`,
    resolveDir: ".",
  },
  bundle: true,
  format: "cjs",
  write: false,
  target: "es2022",
}).outputFiles;

const cores = new Map();

/** The gateway's core as one bundle, with `plant` added to its text. */
function coreWith(plant) {
  if (!cores.has(plant)) {
    const module = {};
    new Function("module", CORE_TEXT + plant)(module);
    cores.set(plant, module.exports);
  }
  return cores.get(plant);
}

/** The machine that the gateway runs on: a clock that may be wrong, flash that outlasts a power cut, and HTTP. */
export class Host {
  /** How far its wall clock is ahead; null while it is not set. */
  errorMs = 0;
  /** Undefined while it is off. */
  gateway;
  readonly token = "a-long-secret";
  private run;
  private readonly areas = new Map();
  private readonly core;

  constructor(
    private readonly world,
    public config,
    plant,
  ) {
    this.core = coreWith(plant);
  }

  async start() {
    const { clock, panel } = this.world;
    const startedAtMs = clock.monotonicMs();
    const run = { ports: [] };
    const ownClock = {
      monotonicMs: () => clock.monotonicMs() - startedAtMs,
      wallMs: () => (this.errorMs === null ? undefined : clock.wallMs() + this.errorMs),
      after: (delayMs, callback) => {
        const timer = clock.after(this.dozed(delayMs), callback);
        timer.run = run;
        return timer;
      },
    };
    const network = new MemoryNetwork(ownClock);
    this.run = run;
    this.http = httpClient({ network, clock });
    const platform = {
      clock: ownClock,
      async openSerial(...parts) {
        run.ports.push(await panel.openSerial(...parts));
        return run.ports.at(-1);
      },
      listen: network.listen,
      maxClients: 4,
      encode: (text) => Buffer.from(text),
      memory: () => ({}),
      log: (message) => this.world.fail("health", message),
      flash: (area) => this.area(area),
    };
    const config = this.core.parseConfig(Buffer.from(JSON.stringify(this.config)));
    this.gateway = await this.core.startGateway(config, platform, { token: this.token });
  }

  /** Nothing of the gateway runs again: its timers are dropped, and its ports hear no more. */
  cutPower() {
    const { run } = this;
    for (const port of run.ports) port.close();
    this.world.clock.discard((timer) => timer.run === run);
    this.gateway = undefined;
  }

  shutDown() {
    this.gateway.stop();
    this.cutPower();
  }

  async configure(edit) {
    const config = structuredClone(this.config);
    edit(config);
    const { status, text } = await this.http("PUT", "/api/config", { body: config, token: this.token });
    if (status !== 200) throw new Error(`the configuration is refused: ${text}`);
    this.config = config;
  }

  /** Far from any freeze and fault the ticks come late, as most of a run's time would go into them. */
  private dozed(delayMs) {
    if (!TICKS_MS.includes(delayMs) || this.world.nowMs < this.world.notedAtMs + 3 * DOZE_MS) return delayMs;
    return this.gateway?.freezer.quietForMs > 4 * DOZE_MS ? DOZE_MS : delayMs;
  }

  private area(name) {
    if (!this.areas.has(name)) this.areas.set(name, new MemoryFlash(name === "ledger" ? LEDGER_BYTES : AREA_BYTES));
    return this.areas.get(name);
  }
}
