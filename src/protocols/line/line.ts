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
  /** When to stop waiting for a noisy line to fall silent. */
  readonly giveUpAtMs: number;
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

  private port: SerialPort | undefined;
  private settings: LineSettings | undefined;
  private reopenAtMs = 0;
  private lastByteAtMs = -Infinity;
  private silentSinceMs: number | undefined;
  private closed = false;
  private readonly reception = new Reception();
  private pending: Call | undefined;
  private timer: Timer | undefined;
  private sentAtMs = 0;

  constructor(
    readonly clock: Clock,
    private readonly openSerial: OpenSerial,
    readonly portName: string,
  ) {}

  /** Sends a request and gives its reply, which is valid until the next exchange. Throws a BusFault. */
  exchange(exchange: Exchange): Promise<Uint8Array | undefined> {
    const giveUpAtMs = this.clock.monotonicMs() + MAX_NOISE_CHARACTERS * characterMs(exchange.settings);
    // One promise and no async function, since this lies under every poll and XS's slots are scarce.
    return new Promise((resolve, reject) => this.sendWhenClear({ exchange, giveUpAtMs, resolve, reject }));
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
    const exchange = this.pending?.exchange;
    if (!exchange?.findReply) return;
    const received = this.reception.add(bytes);
    const reply = received && exchange.findReply(received);
    if (exchange.isProbe) this.listenOn(exchange, reply);
    else if (reply) this.finish(reply);
  }

  onSent(): void {
    if (this.pending) this.sentAtMs = Math.max(this.sentAtMs, this.clock.monotonicMs());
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
    const { exchange, reject } = call;
    const { request, endAtMs } = exchange;
    const nowMs = this.clock.monotonicMs();
    const sendMs = request.length * characterMs(exchange.settings);
    const longestMs = exchange.gapMs + sendMs + this.replyWindowMs(exchange);
    const clearAtMs = Math.min(this.lastByteAtMs, call.giveUpAtMs) + exchange.gapMs;
    const startAtMs = endAtMs === undefined ? clearAtMs : endAtMs - sendMs;
    const again = (): void => this.sendWhenClear(call);
    try {
      if (endAtMs === undefined && this.appointment && nowMs + longestMs > this.appointment.atMs) {
        this.appointment.keep().then(again, reject);
      } else if (!this.port || !this.settings || !sameSettings(this.settings, exchange.settings)) {
        this.prepare(exchange.settings).then(again, reject);
      } else if (startAtMs > nowMs) {
        this.clock.after(startAtMs - nowMs, again);
      } else if (endAtMs !== undefined && nowMs - startAtMs > MAX_LATENESS_MS) {
        call.resolve(undefined);
      } else {
        this.requestedAtMs = nowMs;
        this.quietBeforeMs = nowMs - this.lastByteAtMs;
        this.sentAtMs = nowMs + sendMs;
        this.send(this.port, call);
      }
    } catch (error) {
      reject(error);
    }
  }

  private send(port: SerialPort, call: Call): void {
    if (this.pending) throw new Error(`${this.portName} has two owners`);
    const { exchange } = call;
    this.pending = call;
    this.counts.requests++;
    this.reception.begin(exchange.mirrored && this.echoes === false ? undefined : exchange.request);
    this.awaitDeadline(exchange);
    this.tap?.see("sent", exchange.request, exchange.settings);
    port.write(exchange.request);
  }

  private awaitDeadline(exchange: Exchange): void {
    const leftMs = this.deadlineMs(exchange) - this.clock.monotonicMs();
    this.timer = this.clock.after(Math.max(0, leftMs), () => {
      // One more turn after the deadline lets bytes in that came while the process was held up.
      if (leftMs > 0) this.awaitDeadline(exchange);
      else this.finish(undefined);
    });
  }

  private listenOn(probe: Exchange, reply: Uint8Array | undefined): void {
    this.timer?.cancel();
    const leftMs = this.sentAtMs + probe.timeoutMs - this.clock.monotonicMs();
    if (reply) this.timer = this.clock.after(Math.max(0, leftMs), () => this.finish(reply));
    else this.awaitDeadline(probe);
  }

  private deadlineMs(exchange: Exchange): number {
    if (!exchange.findReply) return this.sentAtMs + exchange.timeoutMs;
    const latestMs = this.sentAtMs + this.replyWindowMs(exchange);
    if (!this.port || this.port.holdsFrames) return latestMs;
    const patienceMs = exchange.timeoutMs + this.port.latencyMs + characterMs(exchange.settings);
    return Math.min(latestMs, Math.max(this.sentAtMs, this.lastByteAtMs) + patienceMs);
  }

  /** The longest that a reply can take. The tenth on top is for meters that pause between characters. */
  private replyWindowMs({ timeoutMs, maxReplyBytes, settings }: Exchange): number {
    return timeoutMs + (this.port?.latencyMs ?? 0) + 1.1 * (maxReplyBytes + 1) * characterMs(settings);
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
    this.counts.timeouts++;
    this.silentSinceMs ??= nowMs;
    if (nowMs - this.silentSinceMs > DEAF_PORT_MS) {
      this.silentSinceMs = undefined;
      this.dropPort(`${this.portName}: nothing is heard on the bus`);
    }
    throw new BusFault("silent", `no reply at ${settings}; check the address, line settings, wiring and power`);
  }
}
