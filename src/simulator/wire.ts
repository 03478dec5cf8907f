import type { BusConfig } from "../config/config.ts";
import { takeFrame } from "../mbus/frame.ts";
import type { Clock } from "../platform/clock.ts";
import {
  characterMs,
  type LineSettings,
  type SerialListener,
  type SerialPort,
  sameSettings,
} from "../platform/serial.ts";
import { crc16 } from "../util/crc.ts";
import type { Device } from "./device.ts";

/** Bytes reach the master in bursts, as from a UART's buffer. */
const BURST_BYTES = 32;
const LATE_MS = 600;
const MAX_REQUEST_BYTES = 261;

/** One bus with its meters. Frames take their real time, and faults strike at the given rates. */
export class Wire {
  readonly faults = { echo: false, noise: 0, late: 0, cut: 0, lostBroadcast: 0 };
  unplugged = false;
  /** Called as each request ends. */
  onRequest: ((frame: Uint8Array) => void) | undefined;

  constructor(
    private readonly bus: BusConfig,
    private readonly devices: readonly Device[],
    private readonly clock: Clock,
    private readonly random: () => number,
  ) {}

  /** The master's end, within the process. */
  open(initial: LineSettings, listener: SerialListener): SerialPort {
    if (this.unplugged) throw new Error("no such device");
    let settings = initial;
    let isOpen = true;
    const deliver = (bytes: Uint8Array): void => {
      if (isOpen) listener.onData(bytes);
    };
    return {
      latencyMs: BURST_BYTES * characterMs(initial),
      holdsFrames: false,
      async configure(next) {
        settings = next;
      },
      close() {
        isOpen = false;
      },
      write: (bytes) => {
        if (this.unplugged) return listener.onLost("the device has gone");
        const frame = bytes.slice();
        if (this.faults.echo) this.transmit(frame, 0, characterMs(settings), deliver);
        this.clock.after(frame.length * characterMs(settings), () => this.hear(frame, settings, true, deliver));
      },
    };
  }

  /** The meters' end of a real port or socket: gives the function that takes the master's bytes. */
  attach(send: (bytes: Uint8Array) => void, paced: boolean): (bytes: Uint8Array) => void {
    let pending = new Uint8Array(0);
    return (bytes) => {
      pending = Uint8Array.from([...pending, ...bytes].slice(-MAX_REQUEST_BYTES));
      for (let at = 0; at < pending.length; at++) {
        const frame = this.requestAt(pending.subarray(at));
        if (!frame) continue;
        this.hear(frame, undefined, paced, send);
        pending = pending.subarray(at + frame.length);
        at = -1;
      }
    };
  }

  private requestAt(bytes: Uint8Array): Uint8Array | undefined {
    if (this.bus.protocol === "mbus") {
      const frame = takeFrame(bytes);
      return frame instanceof Uint8Array && frame.length > 1 ? frame : undefined;
    }
    const length = bytes[1] === 16 ? 9 + bytes[6] : bytes[1] === 43 ? 7 : 8;
    return bytes.length >= length && crc16(bytes, 0, length) === 0 ? bytes.subarray(0, length) : undefined;
  }

  private hear(
    frame: Uint8Array,
    settings: LineSettings | undefined,
    paced: boolean,
    send: (bytes: Uint8Array) => void,
  ): void {
    const strikes = (rate: number): boolean => rate > 0 && this.random() < rate;
    const isBroadcast = this.bus.protocol === "modbus" && frame[0] === 0;
    this.onRequest?.(frame);
    for (const device of this.devices) {
      const { line } = device.config;
      if (device.dead || (settings && !sameSettings(settings, line))) continue;
      let reply = isBroadcast && strikes(this.faults.lostBroadcast) ? undefined : device.answer(frame);
      if (!reply) continue;
      if (strikes(this.faults.noise)) reply = Uint8Array.of(0, ...reply, 0);
      if (strikes(this.faults.cut)) reply = reply.subarray(0, Math.floor(this.random() * reply.length));
      const delayMs = device.replyDelayMs + (strikes(this.faults.late) ? LATE_MS : 0);
      this.transmit(reply, delayMs, paced ? characterMs(line) : 0, send);
    }
  }

  /** Each burst is scheduled by the one before, so that they keep their order on any clock. */
  private transmit(bytes: Uint8Array, delayMs: number, byteMs: number, send: (bytes: Uint8Array) => void): void {
    const burst = byteMs > 0 ? bytes.subarray(0, BURST_BYTES) : bytes;
    if (burst.length === 0) return;
    this.clock.after(delayMs + burst.length * byteMs, () => {
      send(burst);
      this.transmit(bytes.subarray(burst.length), 0, byteMs, send);
    });
  }
}
