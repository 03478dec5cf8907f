import type { Clock } from "../platform/clock.ts";
import type { BindDatagrams, OnDatagram } from "../platform/network.ts";

const FIRST_FREE_PORT = 49_152;

/** UDP within the process. It is one host, so a datagram is delivered by its port alone. */
export class MemoryDatagrams {
  private readonly receivers = new Map<number, OnDatagram>();
  private nextPort = FIRST_FREE_PORT;

  constructor(private readonly clock: Clock) {}

  readonly bind: BindDatagrams = async ({ host, port: wanted }, onDatagram) => {
    const { clock, receivers } = this;
    const port = wanted || this.nextPort++;
    const from = host === "0.0.0.0" ? "127.0.0.1" : host;
    if (receivers.has(port)) throw new Error(`cannot listen on UDP ${host}:${port}: the port is in use`);
    receivers.set(port, onDatagram);
    return {
      port,
      send(bytes, _address, toPort) {
        const copy = bytes.slice();
        clock.after(1, () => receivers.get(toPort)?.(copy, from, port));
      },
      close() {
        if (receivers.get(port) === onDatagram) receivers.delete(port);
      },
    };
  };
}
