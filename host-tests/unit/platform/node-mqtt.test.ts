import { once } from "node:events";
import { createServer } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { connectMqtt } from "../../../src/platform/node/mqtt.ts";

const CONNACK = Buffer.of(0x20, 2, 0, 0);
const MEGABYTE = new Uint8Array(2 ** 20);

test("a broker that stops reading leaves no room, until it reads again", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const events = new EventTarget();
  const broker = { host: "127.0.0.1", port: server.address().port, tls: false };
  const connection = connectMqtt(
    { broker, clientId: "a", keepAliveSeconds: 60, will: { topic: "t", payload: "x" } },
    { onReady: () => events.dispatchEvent(new Event("ready")), onClosed: assert.unreachable },
  );
  const [socket] = await once(server, "connection");
  socket.on("error", () => {}).write(CONNACK);
  await once(events, "ready");

  let sent = 0;
  for (let turn = 0; turn < 200; turn++) {
    if (connection.begin("t", MEGABYTE.length, "plain")) sent += connection.write(MEGABYTE) / MEGABYTE.length;
    await nextTurn();
  }
  // What the kernel's buffers hold.
  assert.ok(sent > 0 && sent < 50, `${sent} MB`);
  socket.resume();
  await once(events, "ready");
  assert.ok(connection.begin("t", 1, "plain"));
  connection.close();
  await once(server.close(), "close");
});

test.run();
