import { test } from "uvu";
import * as assert from "uvu/assert";
import { TcpGateway } from "../../../src/simulator/tcp-gateway.ts";
import { fakeBoard, PANEL } from "../../support/fake-board.ts";

const meter = PANEL.meters.find(({ bus }) => PANEL.buses[bus].protocol === "modbus");
const configWith = (...ports) => ({
  buses: Object.fromEntries(ports.map((port, index) => [`far${index}`, { protocol: "modbus", port }])),
  meters: [{ ...meter, bus: "far0", parent: undefined, every: 5 }],
});

for (const port of ["modbus-tcp://192.168.1.20", "tcp://192.168.1.20:502"]) {
  test(`a board reads a meter at ${port}, and again after the connection was lost`, async () => {
    const board = await fakeBoard("wt32-eth01");
    const wire = board.panel.wire(meter.bus);
    const farEnd = port.startsWith("modbus") ? new TcpGateway(wire, board.clock) : wire;
    const connections = [];
    board.dial = (connection) => {
      assert.equal([connection.address, connection.port], ["192.168.1.20", 502]);
      const take = farEnd.attach((bytes) => connection.send(bytes), true);
      connection.onWritten = () => take(connection.received());
      connections.push(connection);
      connection.open();
    };
    await board.commission(configWith(port));
    for (const lose of ["end", "reset"]) {
      assert.equal(await board.qualities(), ["good"]);
      connections.at(-1)[lose]();
      await board.clock.advance(30_000);
    }
    assert.equal([await board.qualities(), connections.length, board.misuses, board.resets], [["good"], 3, [], []]);
    assert.equal(
      connections.map(({ closed }) => !!closed),
      [true, true, false],
    );
  });
}

test("a board refuses more network buses than it has connections for, and RTS", async () => {
  const board = await fakeBoard("wt32-eth01");
  await board.setUp();
  const errorOf = async (config) => (await board.admin("PUT", "/api/config", config)).json.error;
  const hosts = [1, 2, 3].map((last) => `modbus-tcp://192.168.1.${last}`);
  assert.match(await errorOf(configWith(...hosts)), "at most 2 buses on the network");
  const withRts = { buses: { rs485: { protocol: "modbus", port: "rs485", rts: "on" } }, meters: [] };
  assert.match(await errorOf(withRts), "a board switches the direction itself");
});

test.run();
