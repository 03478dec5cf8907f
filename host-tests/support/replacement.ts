import * as assert from "uvu/assert";
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { TOKEN } from "./billing-site.ts";
import { KB } from "./books.ts";
import { testClock } from "./clock.ts";
import { httpClient } from "./http.ts";

export const EMPTY = { buses: {}, meters: [] };
const parsed = (config) => parseConfig(Buffer.from(JSON.stringify({ token: TOKEN, ...config })));

/** A simulated panel, to which one gateway after another is wired. A port "new-a" leads to the wire of "a". */
export function panelFor(wiring = EMPTY, start = "2026-03-10T08:00:07Z") {
  const clock = testClock();
  clock.setWall(Date.parse(start));
  const panel = new SimulatedPanel(parsed(wiring), clock, { seed: 1 });

  async function gatewayWith(config = EMPTY, ledger = new MemoryFlash(128 * KB), areas = memoryAreas()) {
    const network = new MemoryNetwork(clock);
    const logged = [];
    const gateway = await startGateway(parsed(config), {
      ...{ clock, openPulseInput: panel.openPulseInput, listen: network.listen, maxClients: 4 },
      ...{ encode: (text) => Buffer.from(text), memory: () => ({}), log: (text) => logged.push(text) },
      openSerial: (port, ...rest) => panel.openSerial(port.replace("new-", ""), ...rest),
      flash: (area) => (area === "ledger" ? ledger : areas(area)),
    });
    const client = httpClient({ network, clock });
    const http = (method, path, body = undefined, headers = {}) =>
      client(method, path, { body, headers, token: TOKEN });
    async function ok(method, path, body = undefined) {
      const reply = await http(method, path, body);
      assert.ok(reply.status < 300, `${method} ${path}: ${reply.text}`);
      return reply;
    }
    return {
      ...{ gateway, network, ledger, areas, logged, http, ok },
      backup: async () => (await ok("GET", "/api/backup")).bytes,
      /** Gives the first refusal, or the last reply. */
      async restore(file, query = "") {
        const checked = await http("POST", "/api/restore", file);
        return checked.status === 200 ? http("PUT", `/api/restore?${query}`, file) : checked;
      },
      /** All that a bill is made from. */
      async reports(to = "") {
        const paths = [
          `freezes.csv?to=${to}`,
          `consumption?to=${to}`,
          `consumption.csv?every=1d&to=${to}`,
          "corrections",
        ];
        const texts = [];
        for (const path of paths) texts.push((await ok("GET", `/api/${path}`)).text);
        return texts.join("\n");
      },
    };
  }
  return { clock, panel, gatewayWith };
}
