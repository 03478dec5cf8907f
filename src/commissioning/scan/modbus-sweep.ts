import { characterMs, type LineSettings, sameSettings } from "../../platform/serial.ts";
import type { Line } from "../../protocols/line/line.ts";
import {
  EXCEPTION_FLAG,
  PATH_UNAVAILABLE,
  READ_HOLDING,
  READ_INPUT,
  TARGET_FAILED,
  TCP_DEVICE,
} from "../../protocols/modbus/protocol.ts";
import { findReply, frameGapMs, READ_REPLY_OVERHEAD, rtuFrame } from "../../protocols/modbus/rtu.ts";
import { type BusScan, NOISE_NOTE, OTHER_LINE_NOTE, SHARED_NOTE } from "./bus-scan.ts";
import { identify } from "./modbus-identify.ts";

/** Reserved, and not one of those that some makers' devices all answer. */
export const NOBODY = 252;

const FULL_WAIT_MS = 400;
/** A slower meter's reply falls into a later request's wait, and is noticed there. */
const QUICK_WAIT_MS = 50;
const REPLY_BYTES = READ_REPLY_OVERHEAD + 2;
const MAX_STRAY_BYTES = 4;
const COLLISION_ROUNDS = 7;

type Heard = "silence" | "one" | "two" | "garbage";

/** Looks for Modbus devices at one line setting. */
export class Sweep {
  /** A device that no other setting has reached answers at this one. */
  isInUse = false;
  private isNoisy = false;

  constructor(
    private readonly scan: BusScan,
    readonly line: LineSettings,
  ) {}

  /** Asks each address briefly. Where anything is heard, those that may have caused it are asked at leisure. */
  async run(addresses: Iterable<number>, count: number): Promise<void> {
    const { scan } = this;
    const { clock } = scan.site.platform;
    const fullMs = scan.bus.timeoutMs ?? FULL_WAIT_MS;
    const waitMs = scan.options.thorough ? fullMs : Math.min(fullMs, QUICK_WAIT_MS);
    let recent: { address: number; atMs: number }[] = [];
    let asked = 0;
    for (const address of addresses) {
      scan.advance(asked++ / count);
      if (!this.isOpen(address)) continue;
      const atMs = clock.monotonicMs();
      recent = [{ address, atMs }, ...recent.filter((earlier) => atMs - earlier.atMs < fullMs + waitMs)];
      const heard = await this.ask(address, waitMs);
      if (heard === "silence" || (heard === "garbage" && this.isNoisy)) continue;
      // Also after a clean reply: a slower neighbour's would be lost among the questions that follow.
      for (const earlier of recent.splice(0)) await this.examine(earlier.address);
    }
    // Nothing follows the last requests, so their late replies are waited for.
    if (recent.length > 0 && !this.isNoisy && (await this.ask(NOBODY, fullMs)) !== "silence") {
      for (const { address } of recent) await this.examine(address);
    }
  }

  ask(address: number, timeoutMs = this.scan.bus.timeoutMs ?? FULL_WAIT_MS): Promise<Heard> {
    const takesMs = timeoutMs + 3 * REPLY_BYTES * characterMs(this.line);
    return this.scan.turn(takesMs, ({ line }) => this.exchange(line, address, timeoutMs));
  }

  private isOpen(address: number): boolean {
    const { findings, options } = this.scan;
    if (address < (options.from ?? 1) || address > (options.to ?? TCP_DEVICE)) return false;
    return !findings.atAddress(address).some((index) => sameSettings(findings.at(index).line, this.line));
  }

  /** A register's value and a refusal both show a device. Some meters answer one of the two read functions only. */
  private async exchange(line: Line, address: number, timeoutMs: number): Promise<Heard> {
    for (const code of this.scan.options.thorough ? [READ_HOLDING, READ_INPUT] : [READ_HOLDING]) {
      const request = rtuFrame(address, [code, 0, 0, 0, 1]);
      const reply = await line.exchange({
        settings: this.line,
        request,
        gapMs: frameGapMs(this.line),
        timeoutMs,
        maxReplyBytes: REPLY_BYTES,
        findReply: (received) => findReply(request, received),
        isProbe: true,
      });
      const { length } = line.received;
      const isGateway = reply && reply[1] & EXCEPTION_FLAG && [PATH_UNAVAILABLE, TARGET_FAILED].includes(reply[2]);
      if (length === 0 || isGateway) continue;
      if (!reply) return "garbage";
      const rest = line.received.subarray(reply.byteOffset - line.received.byteOffset + reply.length);
      return rest.length > MAX_STRAY_BYTES && findReply(request, rest) ? "two" : "one";
    }
    return "silence";
  }

  private async examine(address: number): Promise<void> {
    let heard = await this.ask(address);
    // The first time, a late reply to the brief request may have come on top.
    if (heard !== "one" && heard !== "silence") heard = await this.ask(address);
    if (heard === "silence") return;
    const slave = { address, line: this.line };
    const identity = heard === "one" ? await identify(this.scan, slave) : "garbled";
    if (identity === "garbled" && heard !== "two" && !(await this.isCollision(address))) return;

    const { scan } = this;
    const found = identity === "garbled" ? { description: "several meters", note: SHARED_NOTE } : identity;
    const others = scan.findings.atAddress(address);
    // A receiver looks at one stop bit only, so the same meter may answer at two settings.
    const isSame = (index: number): boolean => {
      const { serial, description } = scan.findings.at(index);
      return description === found.description && serial === ("serial" in found ? found.serial : undefined);
    };
    if (others.some(isSame)) return;
    this.isInUse = true;
    if (others.length === 0)
      return scan.add({ ...slave, ...found, reachedBy: identity === "garbled" ? undefined : "address" });
    scan.add({ ...slave, ...found, note: OTHER_LINE_NOTE });
  }

  /** A collision comes again at its address, and not at one that nobody has. */
  private async isCollision(address: number): Promise<boolean> {
    for (let round = 0; round < COLLISION_ROUNDS; round++) {
      const isQuietElsewhere = (await this.ask(NOBODY)) === "silence";
      if (isQuietElsewhere && (await this.ask(address)) !== "silence") continue;
      this.isNoisy ||= !isQuietElsewhere;
      this.scan.note(NOISE_NOTE);
      return false;
    }
    return true;
  }
}
