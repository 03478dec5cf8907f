import { once } from "node:events";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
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

const LINE = { baud: 1200, parity: "none", stopBits: 1 };

/** A port that logs what is done to it. It drains at once, as some USB adapters claim to. */
function loggedPort(log, set = async (flags) => void log.push([flags.rts, flags.lowLatency, performance.now()])) {
  MockBinding.createPort("/dev/logged", { echo: false, readyData: Buffer.alloc(0) });
  const open = async (options) =>
    Object.assign(await MockBinding.open(options), { set, write: async () => void log.push(["write"]) });
  return (options) => new SerialPortStream({ ...options, binding: { ...MockBinding, open } });
}

test("RTS is in its sending state from before the first byte until the last has had its time", async () => {
  for (const rts of ["on", "off"]) {
    const log = [];
    const port = await openDevice(loggedPort(log), "/dev/logged", LINE, {}, rts);
    port.write(new Uint8Array(6));
    while (log.length < 4) await sleep(5);
    const sending = rts === "on";
    assert.equal(
      log.map(([state]) => state),
      [!sending, sending, "write", !sending],
    );
    assert.ok(log[3][2] - log[1][2] >= 50);
    port.close();
  }
});

test("low latency is asked for; a port without modem signals is refused only where RTS is needed", async () => {
  const log = [];
  (await openDevice(loggedPort(log), "/dev/logged", LINE, {})).close();
  assert.equal(
    log.map((flags) => flags.slice(0, 2)),
    [[true, true]],
  );
  const bare = () => loggedPort([], () => Promise.reject(new Error("Inappropriate ioctl for device")));
  (await openDevice(bare(), "/dev/logged", LINE, {})).close();
  const refusal = await openDevice(bare(), "/dev/logged", LINE, {}, "on").catch((error) => error.message);
  assert.match(refusal, 'this port has no RTS signal; remove "rts"');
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
