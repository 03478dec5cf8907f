import type { Socket } from "../../platform/network.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import type { Line } from "../../protocols/line/line.ts";
import { ACK, DecodeError, MAX_FRAME_BYTES, takeFrame } from "../../protocols/mbus/frame.ts";
import { messageOf } from "../../util/errors.ts";
import { Client } from "../clients.ts";
import { isRead, isSameFrame, MbusDialogue } from "./mbus-dialogue.ts";
import type { Passage } from "./passage.ts";

/** After a reply the bus waits so long for the client's next frame, which saves bringing its place back. */
const LINGER_MS = 150;
/** A turn takes further frames only for so long. */
const TURN_MS = 1500;
/** The start of a frame whose rest does not come within this time is dropped. */
const FRAME_PATIENCE_MS = 1000;
const STRAY_BYTES_PER_TURN = 16;

/** Carries a client's M-Bus frames to the bus, as a transparent serial server would. */
export class MbusPassClient extends Client {
  private readonly dialogue: MbusDialogue;
  private readonly buffer = new Uint8Array(MAX_FRAME_BYTES);
  private length = 0;
  /** The newest frame that has not gone out. A master has one request open, so it has given up on any older one. */
  private waiting: Uint8Array | undefined;
  private hasTurn = false;
  private wake: (() => void) | undefined;

  constructor(
    socket: Socket,
    clients: Client[],
    private readonly passage: Passage,
  ) {
    super(socket, passage.site.platform, clients);
    this.dialogue = new MbusDialogue(passage.bus);
  }

  protected serve(): boolean {
    if (this.length > 0 && this.takeFromBuffer()) return true;
    const bytes = this.socket.read(MAX_FRAME_BYTES - this.length);
    if (!bytes) {
      if (this.hasEnded && !this.hasTurn) this.close();
      return false;
    }
    const nowMs = this.platform.clock.monotonicMs();
    if (nowMs - this.activeAtMs > FRAME_PATIENCE_MS) this.length = 0;
    this.activeAtMs = nowMs;
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return true;
  }

  /** Takes a frame, or a few bytes that begin none. False while the rest of a frame is to come. */
  private takeFromBuffer(): boolean {
    let taken = 0;
    while (taken < Math.min(this.length, STRAY_BYTES_PER_TURN)) {
      const frame = takeFrame(this.buffer.subarray(taken, this.length));
      if (frame instanceof DecodeError && taken + frame.offset >= this.length) break;
      if (frame instanceof DecodeError || frame[0] === ACK) taken++;
      else {
        taken += frame.length;
        this.accept(frame.slice());
        break;
      }
    }
    this.buffer.copyWithin(0, taken, this.length);
    this.length -= taken;
    return taken > 0;
  }

  private accept(frame: Uint8Array): void {
    this.passage.requests++;
    if (!this.permits(frame)) return;
    this.waiting = frame;
    this.wake?.();
    this.askForTurn();
  }

  /** M-Bus has no way to say no, so a refused frame meets silence. */
  private permits(frame: Uint8Array): boolean {
    const { passage } = this;
    if (isRead(frame) || (passage.config.write && !passage.isFreezing)) return true;
    passage.refused++;
    return false;
  }

  private askForTurn(): void {
    if (this.hasTurn || !this.waiting || this.isClosed) return;
    this.hasTurn = true;
    const takesMs = this.dialogue.longestMs(this.waiting);
    this.passage.bus
      .command(takesMs, ({ line }) => this.turn(line, takesMs))
      .catch((error: unknown) => {
        if (!(error instanceof BusFault)) this.platform.log(`bug in the pass-through: ${messageOf(error)}`);
        this.waiting = undefined;
      })
      .then(() => {
        this.hasTurn = false;
        this.askForTurn();
        this.resume();
      });
  }

  private async turn(line: Line, takesMs: number): Promise<void> {
    const { clock } = this.platform;
    const endMs = clock.monotonicMs() + TURN_MS;
    // A newer frame may need longer than the bus has granted.
    if (!this.waiting || this.dialogue.longestMs(this.waiting) > takesMs) return;
    // Near a freeze, the bus decides for each frame whether it fits.
    const mayGoOn = (): boolean => !this.passage.isFreezing && clock.monotonicMs() < endMs;
    do {
      await this.carry(line);
      if (mayGoOn() && !this.waiting) await this.linger();
    } while (mayGoOn() && this.waiting);
  }

  private async carry(line: Line): Promise<void> {
    const frame = this.waiting;
    this.waiting = undefined;
    if (!frame || this.isClosed || !this.permits(frame)) return;
    if (!isRead(frame)) this.passage.noteWrite(this.remoteAddress);
    this.deliver(frame, await this.dialogue.carry(line, frame));
  }

  /** A reply serves a retry of its request too. After another request it would pass for that one's, and is dropped. */
  private deliver(frame: Uint8Array, reply: Uint8Array | undefined): void {
    if (!reply || this.isClosed) return;
    if (this.waiting && isSameFrame(this.waiting, frame)) this.waiting = undefined;
    if (!this.waiting && this.socket.room >= reply.length) this.socket.write(reply);
  }

  private async linger(): Promise<void> {
    await new Promise<void>((resolve) => {
      const timer = this.platform.clock.after(LINGER_MS, resolve);
      this.wake = () => {
        timer.cancel();
        resolve();
      };
    });
    this.wake = undefined;
  }
}
