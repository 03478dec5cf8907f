import type { Clock, Timer } from "../platform/clock.ts";
import type { SerialListener, SerialPort } from "../platform/serial.ts";
import { findReply, rtuFrame } from "../protocols/modbus/rtu.ts";
import type { Wire } from "./wire.ts";

const TARGET_FAILED = 0x0b;

/** Another maker's gateway from Modbus TCP to a wire. It takes one request at a time. */
export class TcpGateway {
  /** How long it waits for a meter, and whether it then sends exception 0B. */
  timeoutMs = 500;
  reportsSilence = true;
  /** It sends every request to this address, as a meter with its own network port in effect does. */
  onlyAddress: number | undefined;
  private readonly clients = new Set<SerialListener>();

  constructor(
    private readonly wire: Wire,
    private readonly clock: Clock,
  ) {}

  /** The client's end of a connection, within the process. */
  open(_line: unknown, listener: SerialListener): SerialPort {
    if (this.wire.unplugged) throw new Error("connect ECONNREFUSED");
    const take = this.attach((bytes) => this.clients.has(own) && listener.onData(bytes));
    const own = { onData() {}, onLost: (reason: string) => listener.onLost(reason) };
    this.clients.add(own);
    return {
      latencyMs: 0,
      holdsFrames: true,
      configure: () => Promise.resolve(),
      write: (bytes) => (this.wire.unplugged ? this.hangUp() : take(bytes)),
      close: () => this.clients.delete(own),
    };
  }

  hangUp(): void {
    const clients = [...this.clients];
    this.clients.clear();
    for (const client of clients) client.onLost("the other end closed the connection");
  }

  /** For one connection: gives the function that takes the client's bytes. */
  attach(send: (bytes: Uint8Array) => void): (bytes: Uint8Array) => void {
    let input: number[] = [];
    let running: { header: number[]; request: Uint8Array; heard: number[]; timer: Timer } | undefined;
    const answer = (pdu?: Iterable<number>): void => {
      if (!running) return;
      const { header, timer } = running;
      running = undefined;
      timer.cancel();
      const body = pdu && [header[6], ...pdu];
      if (body) send(Uint8Array.from([...header.slice(0, 5), body.length, ...body]));
      begin();
    };
    const toWire = this.wire.attach((bytes) => {
      running?.heard.push(...bytes);
      const reply = running && findReply(running.request, Uint8Array.from(running.heard));
      if (reply) answer(reply.subarray(1, -2));
    }, true);
    const begin = (): void => {
      if (running || input.length < 6 || input.length < 6 + input[5]) return;
      const header = input.slice(0, 7);
      const request = rtuFrame(this.onlyAddress ?? input[6], input.slice(7, 6 + input[5]));
      input = input.slice(6 + input[5]);
      const giveUp = (): void => answer(this.reportsSilence ? [request[1] | 0x80, TARGET_FAILED] : undefined);
      running = { header, request, heard: [], timer: this.clock.after(this.timeoutMs, giveUp) };
      toWire(request);
    };
    return (bytes) => {
      input.push(...bytes);
      begin();
    };
  }
}
