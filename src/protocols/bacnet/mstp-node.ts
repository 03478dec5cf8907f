import { Ear } from "./mstp-ear.ts";
import * as mstp from "./mstp-frame.ts";
import * as timing from "./mstp-timing.ts";
import type { Station } from "./station.ts";

/** All that the node does to the world. */
export interface NodeHost {
  transmit(frame: Uint8Array): void;
  /** A data frame that waits for the token. */
  nextFrame(): Uint8Array | undefined;
  /** Takes a data frame for us or for all. Gives the data of the reply, if the frame expects one. */
  deliver(frame: Uint8Array): Uint8Array | undefined;
  /** A frame was damaged, or the request that we sent last got no reply. */
  notice(event: "damaged" | "unanswered"): void;
}

/** In "answering", "offered", "found" and "using" the line is ours, and we wait for its turnaround only. */
type State = "idle" | "answering" | "offered" | "using" | "awaiting reply" | "passing" | "polling" | "found";

/**
 * An MS/TP master node (ASHRAE 135, clause 9.5.6). It does no I/O and reads no clock: time is an argument.
 * A board runs its twin in C, platform/moddable/native/mstp-node.c. Change both together.
 */
export class MstpNode {
  readonly ear: Ear;
  /** Another station sends under our address, so we keep silent until then. */
  clashUntilMs = -Infinity;
  private state: State = "idle";
  private answer: Uint8Array | undefined;
  /** The station that gets the token from us; our own address while none is known. */
  private next: number;
  private polled: number;
  private isSoleMaster = false;
  private hasMissedSlot = false;
  private hasSkippedPoll = false;
  private tokens = timing.TOKENS_PER_POLL;
  private frames = 0;
  /** How often the same token has been sent, to us or by us, with nothing between. */
  private tokenTries = 0;
  /** Varies the time-outs. Two masters that send in step are deaf to each other, and would stay in step. */
  private dice = 0;
  /** The earliest that the line can have fallen silent: bytes may have waited while we were held up. */
  private maybeSilentSinceMs: number;

  /** `latencyMs` is how long a byte may be under way between the wire and us. */
  constructor(
    private readonly station: Station,
    private readonly baud: number,
    private readonly latencyMs: number,
    private readonly host: NodeHost,
    nowMs: number,
  ) {
    this.ear = new Ear(nowMs);
    this.next = this.polled = station.mac;
    this.maybeSilentSinceMs = nowMs;
  }

  /** When `tick` is due. */
  get dueAtMs(): number {
    return Math.max(this.clashUntilMs, this.ear.silentSinceMs + this.silenceNeededMs());
  }

  /** `heldUpMs` is how long the bytes may have waited for us. */
  receive(bytes: Uint8Array, nowMs: number, heldUpMs: number): void {
    const { ear } = this;
    ear.silentSinceMs = Math.max(ear.silentSinceMs, nowMs);
    this.maybeSilentSinceMs = Math.max(this.maybeSilentSinceMs, nowMs - heldUpMs);
    // Our slot counts from the last byte, so it is lost if we do not know when that came.
    this.hasMissedSlot = heldUpMs > timing.SLOT_MS;
    for (let at = 0; at < bytes.length; at++) {
      const end = ear.take(bytes[at]);
      if (end === "valid") this.hear(ear.frame, nowMs);
      else if (end === "invalid") this.host.notice("damaged");
      // Whoever begins a frame while the line is ours has given up on us.
      else if ((this.state === "offered" || this.state === "answering") && ear.isInFrame) this.state = "idle";
    }
    if (this.state === "passing" && ear.hasHeardOthers) this.enterIdle();
  }

  tick(nowMs: number): void {
    if (nowMs < this.dueAtMs) return;
    const { state, ear } = this;
    const waitedMs = nowMs - this.maybeSilentSinceMs;
    if (ear.isInFrame) {
      ear.abortFrame();
      this.host.notice("damaged");
    } else if (state === "idle") this.claimLostToken(nowMs);
    else if (waitedMs > timing.TOKEN_VOID_MS) this.enterIdle();
    else if (state === "answering") this.sendAnswer(nowMs, waitedMs);
    else if (state === "offered") this.takeToken(nowMs, waitedMs);
    else if (state === "passing") this.repeatToken(nowMs);
    else if (state === "polling") this.endPoll(nowMs);
    else if (state === "found") this.passToken(nowMs);
    else if (state === "using") this.useToken(nowMs);
    else {
      this.host.notice("unanswered");
      this.finishToken(nowMs);
    }
  }

  private silenceNeededMs(): number {
    const { state, latencyMs } = this;
    if (this.ear.isInFrame) return timing.FRAME_ABORT_MS + latencyMs;
    if (state === "idle") {
      const slot = this.station.mac + (this.hasMissedSlot ? mstp.MAX_MASTER_ADDRESS + 1 : 0);
      return timing.NO_TOKEN_MS + timing.SLOT_MS * slot;
    }
    const usageMs = timing.USAGE_TIMEOUT_MS + (this.dice % timing.USAGE_SPREAD_MS);
    if (state === "polling") return usageMs + Math.min(latencyMs, timing.MAX_POLL_LATENCY_MS);
    if (state === "passing") return usageMs + Math.min(latencyMs, timing.MAX_LATENCY_MS);
    if (state === "awaiting reply") return timing.REPLY_TIMEOUT_MS + Math.min(latencyMs, timing.MAX_LATENCY_MS);
    return (1000 * timing.TURNAROUND_BITS) / this.baud;
  }

  private hear(frame: Uint8Array, nowMs: number): void {
    const { mac, maxMaster } = this.station;
    const [type, source] = [frame[mstp.TYPE_AT], frame[mstp.SOURCE_AT]];
    const isForUs = frame[mstp.DESTINATION_AT] === mac;
    if (source === mac && this.ear.excusesOwnAddress()) return;
    if (source === mac) this.clashUntilMs = nowMs + timing.CLASH_PAUSE_MS;

    if (isForUs && this.state === "awaiting reply" && (type === mstp.DATA || type === mstp.REPLY_POSTPONED)) {
      this.state = "using";
      if (type === mstp.DATA) this.host.deliver(frame);
    } else if (isForUs && this.state === "polling" && type === mstp.REPLY_TO_POLL && source <= maxMaster) {
      this.state = "found";
      this.isSoleMaster = false;
      this.next = source;
      this.polled = mac;
      this.tokens = 0;
    } else {
      // Any other frame while we hold the token means that there are two. Ours goes.
      const mayAnswer = this.state === "idle" || this.state === "passing";
      if (this.state !== "idle") this.enterIdle();
      this.tokenTries = isForUs && type === mstp.TOKEN ? this.tokenTries + 1 : 0;
      if (isForUs && mayAnswer && nowMs >= this.clashUntilMs) this.beAsked(frame);
      else if (type === mstp.DATA && frame[mstp.DESTINATION_AT] === mstp.BROADCAST) this.host.deliver(frame);
    }
  }

  private beAsked(frame: Uint8Array): void {
    const type = frame[mstp.TYPE_AT];
    const answerWith = (answerType: number, data?: Uint8Array): void => {
      this.answer = mstp.mstpFrame(answerType, frame[mstp.SOURCE_AT], this.station.mac, data);
      this.state = "answering";
    };
    if (type === mstp.TOKEN) this.state = "offered";
    else if (type === mstp.POLL_FOR_MASTER) answerWith(mstp.REPLY_TO_POLL);
    else if (type === mstp.TEST_REQUEST) answerWith(mstp.TEST_RESPONSE, mstp.dataOf(frame));
    else if (type === mstp.DATA) this.host.deliver(frame);
    else if (type === mstp.DATA_EXPECTING_REPLY) {
      const reply = this.host.deliver(frame);
      answerWith(reply ? mstp.DATA : mstp.REPLY_POSTPONED, reply);
    }
  }

  private enterIdle(): void {
    if (this.state === "awaiting reply") this.host.notice("unanswered");
    this.state = "idle";
    this.tokenTries = 0;
  }

  /** A late answer is left out, as the asker may be sending again. Two polls in a row never are, or we might never join. */
  private sendAnswer(nowMs: number, waitedMs: number): void {
    const { answer } = this;
    const isToPoll = answer?.[mstp.TYPE_AT] === mstp.REPLY_TO_POLL;
    const isLate = waitedMs > (isToPoll && !this.hasSkippedPoll ? timing.USAGE_DELAY_MS : timing.REPLY_DELAY_MS);
    if (isToPoll) this.hasSkippedPoll = isLate;
    this.answer = undefined;
    this.state = "idle";
    if (answer && !isLate) this.send(answer, "idle", nowMs);
  }

  /**
   * A token that we come to late is about to be repeated, so we wait for that. The repeat is our last chance, and is
   * taken as long as the line is still silent: dropping out would cost the whole ring a search of some seconds.
   */
  private takeToken(nowMs: number, waitedMs: number): void {
    this.state = "idle";
    if (waitedMs > timing.USAGE_DELAY_MS && this.tokenTries === 1) return;
    this.frames = this.tokenTries = 0;
    this.isSoleMaster = false;
    this.useToken(nowMs);
  }

  /** Each address has its own slot. One that misses it waits until all others have had theirs. */
  private claimLostToken(nowMs: number): void {
    if (!this.hasMissedSlot && nowMs - this.dueAtMs >= timing.SLOT_MS) this.hasMissedSlot = true;
    else this.seekSuccessor(this.station.mac, nowMs);
  }

  private useToken(nowMs: number): void {
    const frame = this.frames++ < timing.MAX_INFO_FRAMES ? this.host.nextFrame() : undefined;
    if (!frame) this.finishToken(nowMs);
    else this.send(frame, frame[mstp.TYPE_AT] === mstp.DATA_EXPECTING_REPLY ? "awaiting reply" : "using", nowMs);
  }

  /** Every fiftieth token begins a search, an address a token, for new masters between us and our successor. */
  private finishToken(nowMs: number): void {
    const { mac } = this.station;
    if (this.isSoleMaster) this.pollAfter(this.polled, nowMs);
    else if (this.next === mac) this.seekSuccessor(mac, nowMs);
    else if (++this.tokens < timing.TOKENS_PER_POLL) this.passToken(nowMs);
    else if (this.after(this.polled) !== this.next) this.pollAfter(this.polled, nowMs);
    else {
      this.polled = mac;
      this.tokens = 0;
      this.passToken(nowMs);
    }
  }

  private passToken(nowMs: number, tries = 1): void {
    this.tokenTries = tries;
    this.send(mstp.mstpFrame(mstp.TOKEN, this.next, this.station.mac), "passing", nowMs);
  }

  private repeatToken(nowMs: number): void {
    if (this.tokenTries === 1) this.passToken(nowMs, 2);
    else this.seekSuccessor(this.next, nowMs);
  }

  private seekSuccessor(afterAddress: number, nowMs: number): void {
    this.next = this.station.mac;
    this.isSoleMaster = false;
    this.pollAfter(afterAddress, nowMs);
  }

  private endPoll(nowMs: number): void {
    const { mac } = this.station;
    if (this.next !== mac) this.passToken(nowMs);
    else if (!this.isSoleMaster && this.after(this.polled) !== mac) this.pollAfter(this.polled, nowMs);
    else {
      this.isSoleMaster = true;
      this.frames = 0;
      this.useToken(nowMs);
    }
  }

  private pollAfter(address: number, nowMs: number): void {
    const { mac } = this.station;
    this.polled = this.after(this.after(address) === mac ? mac : address);
    this.send(mstp.mstpFrame(mstp.POLL_FOR_MASTER, this.polled, mac), "polling", nowMs);
  }

  private after(address: number): number {
    return (address + 1) % (this.station.maxMaster + 1);
  }

  private send(frame: Uint8Array, state: State, nowMs: number): void {
    this.state = state;
    this.dice = (75 * this.dice + this.station.mac + 1) % 65_537;
    this.hasMissedSlot = false;
    this.maybeSilentSinceMs = nowMs + (10_000 * frame.length) / this.baud;
    this.ear.noteSent(frame, this.maybeSilentSinceMs);
    this.host.transmit(frame);
  }
}
