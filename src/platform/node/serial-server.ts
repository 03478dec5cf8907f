import { connect } from "node:net";
import type { Endpoint } from "../network.ts";
import type { SerialListener, SerialPort } from "../serial.ts";
import { SERVER_LATENCY_MS } from "../socket-port.ts";

const CONNECT_TIMEOUT_MS = 3000;

/** A TCP connection as a serial port. The line settings are the far end's own, and cannot be changed from here. */
export function openSerialServer(endpoint: Endpoint, listener: SerialListener): Promise<SerialPort> {
  return new Promise((resolve, reject) => {
    const connection = connect({ ...endpoint, noDelay: true, keepAlive: true, timeout: CONNECT_TIMEOUT_MS });
    let fail: ((error: Error) => void) | undefined = reject;
    connection.on("timeout", () => connection.destroy(new Error("nothing answers at that address")));
    connection.on("error", (error) => fail?.(error));
    connection.on("close", () => fail?.(new Error("the other end closed the connection")));
    connection.on("data", (bytes: Buffer) => listener.onData(bytes));
    connection.on("connect", () => {
      connection.setTimeout(0);
      fail = ({ message }) => listener.onLost(message);
      resolve({
        latencyMs: SERVER_LATENCY_MS,
        holdsFrames: true,
        configure: () => Promise.resolve(),
        write: (bytes) => connection.write(Buffer.from(bytes)),
        close() {
          fail = undefined;
          connection.destroy();
        },
      });
    });
  });
}
