// Runs inside XS.
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MODELS } from "../../src/meters/catalogue.ts";
import { ascii } from "../../src/simulator/device.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { VirtualClock } from "../../src/simulator/virtual-clock.ts";

async function scenario() {
  const encode = (text) => Uint8Array.from(ascii(text));
  const buses = { mbus: { protocol: "mbus", port: "a" }, modbus: { protocol: "modbus", port: "b" } };
  const meters = MODELS.map(({ id, protocol }, n) => ({
    id,
    model: id,
    bus: protocol,
    address: n + 1,
    unit: n + 1,
  }));
  const config = parseConfig(encode(JSON.stringify({ buses, meters })));
  const clock = new VirtualClock(() => new Promise((resolve) => setImmediate(resolve)), Date.UTC(2026, 0, 1));
  const panel = new SimulatedPanel(config, clock, { seed: 1 });
  const network = new MemoryNetwork(clock);
  const log = [];
  const platform = {
    clock,
    openSerial: panel.openSerial,
    listen: network.listen,
    maxClients: 4,
    encode,
    memory: () => ({}),
  };
  const gateway = await startGateway(config, { ...platform, log: (message) => log.push(message) });
  await clock.advance(20_000);
  const timeMs = gateway.requestFreeze();
  await clock.advance(40_000);

  async function ask(port, request) {
    const client = network.connect(port);
    const reply = [];
    client.send(request);
    for (let turn = 0; turn < 20; turn++) {
      await clock.advance(1);
      reply.push(...client.received());
    }
    return reply;
  }
  const get = async (path) =>
    (await ask(8080, encode(`GET ${path} HTTP/1.0\r\n\r\n`))).map((code) => String.fromCharCode(code)).join("");
  const unit = meters.find(({ id }) => id === "ie38md").unit;
  return {
    log,
    truth: panel.meter("ie38md").energyImportWh(timeMs),
    meters: await get("/api/meters"),
    freeze: await get("/api/freezes/latest"),
    modbus: await ask(5020, [0, 1, 0, 0, 0, 6, unit, 3, 0, 132, 0, 4]),
  };
}

scenario()
  .catch((error) => ({ log: [`${error} ${error.stack}`] }))
  .then((result) => issueCommand(new TextEncoder().encode(JSON.stringify(result)).buffer));
