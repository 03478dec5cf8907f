import type { Bus } from "../../live/polling/bus.ts";
import type { Clock } from "../../platform/clock.ts";
import type { LineSettings } from "../../platform/serial.ts";
import type { Tap } from "../../protocols/line/line.ts";
import { type Direction, Recorder } from "./recorder.ts";
import { isBacnetSecret, isBareAnswer, secretAt } from "./secrets.ts";

const LINGER_MS = 15_000;
/** A reply with a password may come late, and so among the replies to later requests. */
const LATE_SECRET_MS = 2000;

/** Records a bus's frames for as long as somebody keeps asking for them. It then leaves nothing behind. */
export class Watch implements Tap {
  readonly recorder: Recorder;
  private readonly clock: Clock;
  private endAtMs = 0;
  private isSecretAsked = false;
  private secretUntilMs = 0;

  /** The bus's watch, begun or prolonged. */
  static of(bus: Bus, capacityBytes: number): Watch {
    const { line } = bus.reader;
    const watch = line.tap instanceof Watch ? line.tap : new Watch(bus, capacityBytes);
    watch.endAtMs = line.clock.monotonicMs() + LINGER_MS;
    if (line.tap !== watch) {
      line.tap = watch;
      watch.awaitEnd();
    }
    return watch;
  }

  private constructor(
    private readonly bus: Bus,
    capacityBytes: number,
  ) {
    this.recorder = new Recorder(capacityBytes);
    this.clock = bus.reader.line.clock;
  }

  /** Hidden bytes are never stored. */
  see(direction: Direction, bytes: Uint8Array, line: LineSettings): void {
    const atMs = this.clock.monotonicMs();
    let shown: number;
    if (this.bus.config.protocol === "bacnet") shown = isBacnetSecret(bytes) ? 0 : bytes.length;
    else if (this.bus.config.protocol === "lon") shown = bytes.length;
    else if (direction === "sent") shown = this.shownOfRequest(bytes);
    else if (this.recorder.last > 0) shown = this.shownOfReply(bytes, atMs);
    // Its request has not been seen, and may have been for a password.
    else return;
    this.recorder.add({
      atMs,
      direction,
      line,
      bytes: bytes.subarray(0, shown),
      hiddenBytes: bytes.length - shown,
    });
  }

  private shownOfRequest(request: Uint8Array): number {
    const at = secretAt(request, this.bus);
    this.isSecretAsked = at !== undefined;
    return Math.min(at ?? Infinity, request.length);
  }

  private shownOfReply(received: Uint8Array, nowMs: number): number {
    if (!this.isSecretAsked && nowMs >= this.secretUntilMs) return received.length;
    if (isBareAnswer(received, this.bus)) return received.length;
    if (this.isSecretAsked) this.secretUntilMs = nowMs + LATE_SECRET_MS;
    return 0;
  }

  private awaitEnd(): void {
    const leftMs = this.endAtMs - this.clock.monotonicMs();
    if (leftMs > 0) this.clock.after(leftMs, () => this.awaitEnd());
    else this.bus.reader.line.tap = undefined;
  }
}
