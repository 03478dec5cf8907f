import { once } from "node:events";
import { createServer } from "node:net";
import { MockBinding } from "@serialport/binding-mock";
import { SerialPortStream } from "@serialport/stream";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openDevice } from "../../../src/platform/node/serial-device.ts";
import { openSerialServer } from "../../../src/platform/node/serial-server.ts";

test("a device is reopened for new settings, which is no loss of the port", async () => {
  MockBinding.createPort("/dev/mock", { echo: true, readyData: Buffer.alloc(0) });
  const opened = [];
  const create = (options) => {
    opened.push(`${options.baudRate} ${options.parity}`);
    return new SerialPortStream({ ...options, binding: MockBinding });
  };
  const listener = { onLost: (reason) => opened.push(reason) };
  const heard = new Promise((resolve) => Object.assign(listener, { onData: resolve }));
  const port = await openDevice(create, "/dev/mock", { baud: 2400, parity: "even", stopBits: 1 }, listener);
  await port.configure({ baud: 9600, parity: "none", stopBits: 2 });
  port.write(Uint8Array.of(1, 2));
  assert.equal(
    [[...(await heard)], opened],
    [
      [1, 2],
      ["2400 even", "9600 none"],
    ],
  );
  port.close();
});

test("a serial server that hangs up is reported as lost", async () => {
  const server = createServer((connection) => connection.end()).listen(0, "127.0.0.1");
  await once(server, "listening");
  const reason = await new Promise((onLost) =>
    openSerialServer({ host: "127.0.0.1", port: server.address().port }, { onLost }),
  );
  server.close();
  assert.match(reason, "closed the connection");
});

test.run();
