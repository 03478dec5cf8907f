import type { BusConfig } from "../config/config.ts";
import type { Clock } from "../platform/clock.ts";
import {
  characterMs,
  type LineSettings,
  type SerialListener,
  type SerialPort,
  sameSettings,
} from "../platform/serial.ts";
import { takeFrame } from "../protocols/mbus/frame.ts";
import { constant } from "../util/constant.ts";
import { crc16 } from "../util/crc.ts";
import { type Burst, collide } from "./collision.ts";
import type { Device } from "./device.ts";
import { ModbusDevice } from "./modbus-device.ts";

/** Bytes reach the master in bursts, as from a UART's buffer. */
const BURST_BYTES = 32;
const LATE_MS = 600;
const MAX_REQUEST_BYTES = 261;
const BABBLE = constant([0x00, 0x00, 0x00, 0x40, 0x04]);

/** One bus with its meters. Frames take their real time, and faults strike at the given rates. */
export class Wire {
  /** `noise` puts stray bytes around a reply; `babble` answers a request that no meter answers. */
  readonly faults = { echo: false, noise: 0, babble: 0, late: 0, cut: 0, lostBroadcast: 0 };
  /** The share of collisions in which meters with the same delay start on the same bit. */
  inStep = 0.5;
  unplugged = false;
  /** Called as each request ends. */
  onRequest: ((frame: Uint8Array) => void) | undefined;
  private lastReply: { readonly device: Device; readonly endMs: number } | undefined;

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
      get latencyMs() {
        return BURST_BYTES * characterMs(settings);
      },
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
    const replies: Burst[] = [];
    let replyLine = settings ?? this.bus.line;
    for (const device of this.devices) {
      const { line } = device;
      if (device.dead || (settings && !sameSettings(settings, line)) || this.isDeaf(device, frame)) continue;
      let bytes = isBroadcast && strikes(this.faults.lostBroadcast) ? undefined : device.answer(frame);
      if (!bytes) continue;
      if (strikes(this.faults.noise)) bytes = Uint8Array.of(0, ...bytes, 0);
      if (strikes(this.faults.cut)) bytes = bytes.subarray(0, Math.floor(this.random() * bytes.length));
      replies.push({ atMs: device.replyDelayMs + (strikes(this.faults.late) ? LATE_MS : 0), bytes });
      replyLine = line;
      const endMs = this.clock.monotonicMs() + device.replyDelayMs + bytes.length * characterMs(line);
      this.lastReply = { device, endMs };
    }
    const bursts = replies.length > 1 ? collide(this.jittered(replies, replyLine), replyLine) : replies;
    if (bursts.length === 0 && strikes(this.faults.babble))
      bursts.push({ atMs: 0, bytes: Uint8Array.from(BABBLE) });
    for (const { atMs, bytes } of bursts) this.transmit(bytes, atMs, paced ? characterMs(replyLine) : 0, send);
  }

  private isDeaf(device: Device, frame: Uint8Array): boolean {
    if (!(device instanceof ModbusDevice) || !this.lastReply) return false;
    const deafMs = this.lastReply.device === device ? device.deafMs.afterOwn : device.deafMs.afterOther;
    const startMs = this.clock.monotonicMs() - frame.length * characterMs(device.line);
    return deafMs > 0 && startMs < this.lastReply.endMs + deafMs;
  }

  private jittered(replies: readonly Burst[], line: LineSettings): readonly Burst[] {
    if (this.random() < this.inStep) return replies;
    return replies.map(({ atMs, bytes }) => ({ atMs: atMs + this.random() * characterMs(line), bytes }));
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
