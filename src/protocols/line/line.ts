import type { Clock, Timer } from "../../platform/clock.ts";
import {
  characterMs,
  describeSettings,
  type LineSettings,
  type OpenSerial,
  type SerialListener,
  type SerialPort,
  sameSettings,
  type UartErrors,
} from "../../platform/serial.ts";
import { messageOf } from "../../util/errors.ts";
import type { Appointment, Exchange, Tap } from "./exchange.ts";
import { BusFault } from "./fault.ts";
import { Reception } from "./reception.ts";

export type { Appointment, Exchange, Tap };

/** An exchange and its caller. */
interface Call {
  readonly exchange: Exchange;
  readonly characterMs: number;
  /** When to stop waiting for a noisy line to fall silent. */
  giveUpAtMs: number | undefined;
  readonly resolve: (reply: Uint8Array | undefined) => void;
  readonly reject: (error: unknown) => void;
}

const REOPEN_DELAY_MS = 1000;
/** A connection to a serial server can die without a sign. After this long in silence it is made anew. */
const DEAF_PORT_MS = 60_000;
/** How long a line that does not fall silent is waited for: a late telegram's length. */
const MAX_NOISE_CHARACTERS = 270;
const MAX_LATENESS_MS = 10;

/** A half-duplex line: one request at a time, with its gaps, time-outs and echo. It reopens its port. */
export class Line implements SerialListener {
  // XS searches an object's fields in order, so those that every exchange uses most come first.
  private port: SerialPort | undefined = undefined;
  private pending: Call | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private readonly reception = new Reception();
  private lastByteAtMs = -Infinity;
  private sentAtMs = 0;
  private settings: LineSettings | undefined;
  private reopenAtMs = 0;
  private silentSinceMs: number | undefined;
  private closed = false;

  readonly counts = { requests: 0, timeouts: 0, garbled: 0, refusals: 0, portFailures: 0 };
  /** The time spent in exchanges. */
  busyMs = 0;
  /** When the latest request began: no value in its reply is older. */
  requestedAtMs = 0;
  /** How long nothing had been heard by then. */
  quietBeforeMs = 0;
  /** Whether the adapter returns what we send; undefined until an exchange has shown it. */
  echoes: boolean | undefined;
  portError: string | undefined;
  appointment: Appointment | undefined;
  /** Set only while somebody watches the bus. */
  tap: Tap | undefined;

  constructor(
    readonly clock: Clock,
    private readonly openSerial: OpenSerial,
    readonly portName: string,
  ) {}

  /** Sends a request and gives its reply, which is valid until the next exchange. Throws a BusFault. */
  exchange(exchange: Exchange): Promise<Uint8Array | undefined> {
    return new Promise((resolve, reject) => this.begin(exchange, resolve, reject));
  }

  /** As `exchange`, but a turn sooner, which counts under every poll. What `resolve` throws goes to `reject`. */
  begin(exchange: Exchange, resolve: Call["resolve"], reject: Call["reject"]): void {
    this.sendWhenClear({
      exchange,
      characterMs: characterMs(exchange.settings),
      giveUpAtMs: undefined,
      resolve,
      reject,
    });
  }

  /** What came after the latest request, less its echo. Valid until the next exchange. */
  get received(): Uint8Array {
    return this.reception.bytes;
  }

  /** Undefined where the port does not count them. */
  get uartErrors(): UartErrors | undefined {
    return this.port?.errors?.();
  }

  close(): void {
    this.closed = true;
    this.dropPort("the bus is closed");
  }

  onData(bytes: Uint8Array): void {
    this.lastByteAtMs = this.clock.monotonicMs();
    this.silentSinceMs = undefined;
    const call = this.pending;
    if (!call?.exchange.findReply) return;
    const received = this.reception.add(bytes);
    const reply = received && call.exchange.findReply(received);
    if (call.exchange.isProbe) this.awaitDeadline(call, this.lastByteAtMs, reply);
    else if (reply) this.finish(reply);
  }

  onLost(reason: string): void {
    this.counts.portFailures++;
    this.reopenAtMs = this.clock.monotonicMs() + REOPEN_DELAY_MS;
    this.dropPort(`${this.portName}: ${reason}`);
  }

  private dropPort(reason: string): void {
    this.port?.close();
    this.port = undefined;
    this.echoes = undefined;
    this.portError = reason;
    this.finish(undefined);
  }

  private async prepare(settings: LineSettings): Promise<void> {
    if (!this.closed && this.clock.monotonicMs() >= this.reopenAtMs) {
      try {
        if (this.port) await this.port.configure(settings);
        else this.port = await this.openSerial(this.portName, settings, this);
        this.settings = settings;
      } catch (error) {
        this.onLost(messageOf(error));
      }
      if (this.closed) this.close();
    }
    if (!this.port) throw new BusFault("port", this.portError ?? "the port is closed");
    this.portError = undefined;
  }

  private sendWhenClear(call: Call): void {
    try {
      const { exchange } = call;
      const { settings, endAtMs } = exchange;
      const { port, appointment } = this;
      port?.drain?.();
      const nowMs = this.clock.monotonicMs();
      call.giveUpAtMs ??= nowMs + MAX_NOISE_CHARACTERS * call.characterMs;
      const sendMs = exchange.request.length * call.characterMs;
      const startAtMs =
        endAtMs === undefined ? Math.min(this.lastByteAtMs, call.giveUpAtMs) + exchange.gapMs : endAtMs - sendMs;
      const mustYield =
        appointment &&
        endAtMs === undefined &&
        nowMs + exchange.gapMs + sendMs + this.replyWindowMs(call) > appointment.atMs;
      if (mustYield) this.sendAfter(appointment.keep(), call);
      else if (!port || !this.isSetTo(settings)) this.sendAfter(this.prepare(settings), call);
      else if (startAtMs > nowMs) this.clock.after(startAtMs - nowMs, () => this.sendWhenClear(call));
      else if (endAtMs !== undefined && nowMs - startAtMs > MAX_LATENESS_MS) call.resolve(undefined);
      else this.send(port, call, nowMs, sendMs);
    } catch (error) {
      call.reject(error);
    }
  }

  private sendAfter(work: Promise<void>, call: Call): void {
    work.then(() => this.sendWhenClear(call), call.reject);
  }

  private isSetTo(wanted: LineSettings): boolean {
    const { settings } = this;
    return settings === wanted || (settings !== undefined && sameSettings(settings, wanted));
  }

  private send(port: SerialPort, call: Call, nowMs: number, sendMs: number): void {
    if (this.pending) throw new Error(`${this.portName} has two owners`);
    const { request, mirrored, settings } = call.exchange;
    this.pending = call;
    this.requestedAtMs = nowMs;
    this.quietBeforeMs = nowMs - this.lastByteAtMs;
    this.sentAtMs = nowMs + sendMs;
    this.counts.requests++;
    this.reception.begin(mirrored && this.echoes === false ? undefined : request);
    this.awaitDeadline(call, nowMs, undefined);
    this.tap?.see("sent", request, settings);
    port.write(request);
    // A pause before the write, such as a garbage collection, must not shorten the meter's time.
    this.sentAtMs = this.clock.monotonicMs() + sendMs;
  }

  /** A probe that has its `reply` listens on for a second one. */
  private awaitDeadline(call: Call, nowMs: number, reply: Uint8Array | undefined): void {
    const leftMs = (reply ? this.sentAtMs + call.exchange.timeoutMs : this.deadlineMs(call)) - nowMs;
    this.timer?.cancel();
    this.timer = this.clock.after(Math.max(0, leftMs), () => this.judge(call, leftMs <= 0, reply));
  }

  /** One more turn after the deadline lets bytes in that came while the process was held up. */
  private judge(call: Call, wasOverdue: boolean, reply: Uint8Array | undefined): void {
    const { timer } = this;
    this.port?.drain?.();
    if (this.timer !== timer) return;
    const nowMs = this.clock.monotonicMs();
    if (reply || (wasOverdue && this.deadlineMs(call) <= nowMs)) this.finish(reply);
    else this.awaitDeadline(call, nowMs, undefined);
  }

  private deadlineMs(call: Call): number {
    const { port, sentAtMs } = this;
    const { timeoutMs, findReply } = call.exchange;
    if (!findReply) return sentAtMs + timeoutMs;
    const latestMs = sentAtMs + this.replyWindowMs(call);
    if (!port || port.holdsFrames) return latestMs;
    return Math.min(
      latestMs,
      Math.max(sentAtMs, this.lastByteAtMs) + timeoutMs + port.latencyMs + call.characterMs,
    );
  }

  /** The longest that a reply can take. The tenth on top is for meters that pause between characters. */
  private replyWindowMs({ exchange, characterMs }: Call): number {
    return exchange.timeoutMs + (this.port?.latencyMs ?? 0) + 1.1 * (exchange.maxReplyBytes + 1) * characterMs;
  }

  private finish(reply: Uint8Array | undefined): void {
    const call = this.pending;
    this.timer?.cancel();
    this.timer = this.pending = undefined;
    try {
      call?.resolve(this.conclude(call.exchange, reply));
    } catch (error) {
      call?.reject(error);
    }
  }

  private conclude(exchange: Exchange, reply: Uint8Array | undefined): Uint8Array | undefined {
    const nowMs = this.clock.monotonicMs();
    this.busyMs += nowMs - this.requestedAtMs + exchange.gapMs;
    if (!reply && !this.port) throw new BusFault("port", this.portError ?? "the port is closed");
    if (!exchange.findReply) return undefined;
    this.tap?.see("received", this.received, exchange.settings);
    if (!exchange.mirrored && (reply || this.reception.isEmpty)) this.echoes = this.reception.echoed;
    if (reply || exchange.isProbe) return reply;

    const settings = describeSettings(exchange.settings);
    if (!this.reception.isEmpty) {
      this.counts.garbled++;
      throw new BusFault("garbled", `no valid reply at ${settings}; check for noise and two meters on one address`);
    }
    const noReply = this.port?.noReply;
    this.counts.timeouts++;
    this.silentSinceMs ??= nowMs;
    if (nowMs - this.silentSinceMs > DEAF_PORT_MS) {
      this.silentSinceMs = undefined;
      this.dropPort(`${this.portName}: nothing is heard on the bus`);
    }
    throw new BusFault(
      "silent",
      noReply ?? `no reply at ${settings}; check the address, line settings, wiring and power`,
    );
  }
}
