import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { nodePlatform } from "../../src/platform/node/platform.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { buildPage } from "../../src/web/build.js";
import { freePort } from "../support/processes.ts";
import { button, inTab, signIn } from "./browser-tools.ts";

export const TOKEN = "bench-token";

const page = await buildPage();
const parse = (config) => parseConfig(Buffer.from(JSON.stringify(config)));

/** What the page asks of a board goes into `calls`. */
export function recordingBoard() {
  const calls = [];
  return {
    calls,
    traits: {
      name: "test-board",
      ports: ["rs485", "mbus"],
      inputs: ["di1", "di2"],
      maxMeters: 64,
      hasWifi: true,
      resetReason: "power on",
    },
    isOnTrial: false,
    clockSource: "sntp",
    setClock: (wallMs) => calls.push({ wallMs }),
    useNetwork: (network) => calls.push({ network }),
    networkStatus: () => ({
      kind: "wifi",
      connected: true,
      address: "127.0.0.1",
      hostname: "metergate",
      rssi: -61,
    }),
    beginUpdate(length) {
      const pieces = [];
      return {
        write: (bytes) => pieces.push(Buffer.from(bytes)),
        complete: () => calls.push({ length, image: Buffer.concat(pieces) }),
        close() {},
      };
    },
    restart: () => calls.push({ restart: true }),
  };
}

/** A gateway in this process, on loopback. `wired` is what is on the wires, and `config` what it is told. */
export async function bench(wired, { config = {}, platform = {}, options = {} } = {}) {
  const panel = new SimulatedPanel(parse(wired), nodePlatform.clock, { seed: 1 });
  const ports = { http: { port: await freePort() }, modbusTcp: { port: await freePort() } };
  const { openSerial, openPulseInput } = panel;
  const start = () =>
    startGateway(
      parse({ ...wired, ...ports, token: TOKEN, ...config }),
      {
        ...nodePlatform,
        openSerial,
        openPulseInput,
        page,
        log: (text) => text.startsWith("bug") && console.error(text),
        ...platform,
      },
      options,
    );
  return { panel, start, gateway: await start(), url: `http://127.0.0.1:${ports.http.port}` };
}

export const WIRED = {
  name: "Panel A",
  buses: { rs485: { protocol: "modbus", port: "rs485" }, mbus: { protocol: "mbus", port: "mbus", baud: 9600 } },
  meters: [
    { id: "main", model: "iem3x55", bus: "rs485", address: 1, unit: 1, every: 1 },
    { id: "flat-1", model: "ie38md", bus: "rs485", address: 33, unit: 2, every: 1, parent: "main" },
    { id: "shop", model: "le03mb-ct", bus: "mbus", secondary: "12345678", unit: 3, every: 5, parent: "main" },
  ],
};

/** A suite's `test`, whose body gets a bench and a tab on it. */
export function withBench(test, browser) {
  return (name, { wired = WIRED, isSignedIn = true, tab = {}, ...setUp }, body) =>
    test(name, async () => {
      const own = await bench(wired, setUp);
      await inTab(
        browser,
        own.url,
        async (page) => {
          if (isSignedIn) {
            await button(page, "Sign in").click();
            await signIn(page, TOKEN);
            await button(page, "Sign out").waitFor();
          }
          await body({ ...own, page });
        },
        tab,
      ).finally(() => own.gateway.stop());
    });
}
