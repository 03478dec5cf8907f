import type { Clock, Timer } from "../../platform/clock.ts";
import type { LineSettings, OpenSerial, SerialListener, SerialPort } from "../../platform/serial.ts";
import { messageOf } from "../../util/errors.ts";
import { MstpNode, type NodeHost } from "./mstp-node.ts";
import type { Station } from "./station.ts";

export interface LinkSetup {
  readonly port: string;
  readonly line: LineSettings;
  readonly station: Station;
}

export interface LinkUser extends Omit<NodeHost, "transmit"> {
  /** Why the port was lost; undefined once it is open again. */
  onPort(error: string | undefined): void;
}

/** What the gateway's master needs of a link. */
export interface Link {
  readonly isOpen: boolean;
  /** Whether the adapter has returned what we sent. */
  readonly echoes: boolean | undefined;
  /** Another station sends under our address. */
  readonly isClashing: boolean;
  close(): void;
}

export const REOPEN_DELAY_MS = 1000;
/** A port does not say how long its bytes have waited. A timer that is overdue does. */
const HEARTBEAT_MS = 10;
const TIMER_JITTER_MS = 3;

/** Runs an MS/TP node in the event loop, on a serial port which it keeps open. */
export class MstpLink implements Link, SerialListener, NodeHost {
  private node: MstpNode | undefined;
  private port: SerialPort | undefined;
  private timer: Timer | undefined;
  private timerAtMs = 0;
  /** How late the latest timer came, while we give the bytes that waited meanwhile a turn to come in. */
  private heldUpMs = 0;
  private isClosed = false;

  constructor(
    private readonly setup: LinkSetup,
    private readonly clock: Clock,
    private readonly openSerial: OpenSerial,
    private readonly user: LinkUser,
  ) {
    this.arm(0);
  }

  get isOpen(): boolean {
    return this.node !== undefined;
  }

  get echoes(): boolean | undefined {
    return this.node?.ear.echoes;
  }

  get isClashing(): boolean {
    return this.node !== undefined && this.clock.monotonicMs() < this.node.clashUntilMs;
  }

  close(): void {
    this.isClosed = true;
    this.dropPort();
  }

  onData(bytes: Uint8Array): void {
    const { node } = this;
    if (!node) return;
    const nowMs = this.clock.monotonicMs();
    const overdueMs = this.heldUpMs + Math.max(0, nowMs - this.timerAtMs);
    // A hold-up began some time before the timer fell due: half a beat, on average.
    node.receive(bytes, nowMs, overdueMs > TIMER_JITTER_MS ? overdueMs + HEARTBEAT_MS / 2 : 0);
    if (node.dueAtMs < this.timerAtMs) this.arm(node.dueAtMs - nowMs);
  }

  onLost(reason: string): void {
    this.dropPort();
    if (this.isClosed) return;
    this.arm(REOPEN_DELAY_MS);
    this.user.onPort(`${this.setup.port}: ${reason}`);
  }

  transmit(frame: Uint8Array): void {
    this.port?.write(frame);
  }

  nextFrame(): Uint8Array | undefined {
    return this.user.nextFrame();
  }

  deliver(frame: Uint8Array): Uint8Array | undefined {
    return this.user.deliver(frame);
  }

  notice(event: "damaged" | "unanswered"): void {
    this.user.notice(event);
  }

  private dropPort(): void {
    this.timer?.cancel();
    this.port?.close();
    this.port = this.node = undefined;
  }

  private async open(): Promise<void> {
    const { port, line, station } = this.setup;
    try {
      this.port = await this.openSerial(port, line, this);
    } catch (error) {
      return this.onLost(messageOf(error));
    }
    if (this.isClosed) return this.dropPort();
    this.node = new MstpNode(station, line.baud, this.port.latencyMs, this, this.clock.monotonicMs());
    this.arm(HEARTBEAT_MS);
    this.user.onPort(undefined);
  }

  private arm(delayMs: number): void {
    this.timer?.cancel();
    this.timerAtMs = this.clock.monotonicMs() + Math.max(0, delayMs);
    this.timer = this.clock.after(Math.max(0, delayMs), () => this.beat());
  }

  private beat(): void {
    const { node } = this;
    if (!node) return void this.open();
    const nowMs = this.clock.monotonicMs();
    const lateMs = nowMs - this.timerAtMs;
    if (lateMs > TIMER_JITTER_MS && this.heldUpMs === 0) {
      this.heldUpMs = lateMs;
      this.arm(0);
      return;
    }
    this.heldUpMs = 0;
    node.tick(nowMs);
    if (this.node) this.arm(Math.min(HEARTBEAT_MS, node.dueAtMs - nowMs));
  }
}
