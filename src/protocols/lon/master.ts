import { sleep, type Timer } from "../../platform/clock.ts";
import type { BindDatagrams } from "../../platform/network.ts";
import { NO_LINE } from "../../platform/serial.ts";
import { matchLength } from "../../util/bytes.ts";
import { BusFault } from "../line/fault.ts";
import type { Line } from "../line/line.ts";
import { type Channel, describeTarget, type Target } from "./addresses.ts";
import * as lon from "./frame.ts";
import { Member, type MemberUser, type Peer } from "./member.ts";
import type { Acquaintance, LonMemory } from "./memory.ts";
import { FETCH_VARIABLE, failureCode, pressedIn, successCode } from "./messages.ts";

interface Transaction {
  readonly request: lon.LonFrame;
  readonly node: Acquaintance;
  readonly timer: Timer;
  /** Undefined: no reply came. */
  end(outcome: Uint8Array | BusFault | undefined): void;
}

const TIMEOUT_MS = 750;
/** How long the first requests wait for the port to open and the server to answer. */
const JOIN_WAIT_MS = 2000;
const JOIN_CHECK_MS = 50;
const CLASH_PAUSE_MS = 60_000;

function isReplyTo({ kind, message }: lon.LonFrame, reply: lon.LonFrame): boolean {
  if (kind === lon.ACKNOWLEDGED) return reply.kind === lon.ACKNOWLEDGEMENT;
  if (reply.kind !== lon.RESPONSE) return false;
  if (reply.message[0] === failureCode(message[0])) return true;
  const index = message.subarray(1, message[0] === FETCH_VARIABLE ? undefined : 1);
  return reply.message[0] === successCode(message[0]) && matchLength(reply.message, 1, index) === index.length;
}

/**
 * The gateway's node on a LonWorks network: one transaction at a time. It keeps a UDP port of its own open, and uses
 * `line` only for the bus's counts, errors and monitor.
 */
export class LonMaster implements MemberUser {
  tries = 3;
  private readonly member: Member;
  private readonly startedAtMs: number;
  private pending: Transaction | undefined;
  private clashedAtMs = -Infinity;
  private isClosed = false;

  constructor(
    readonly line: Line,
    readonly channel: Channel,
    readonly memory: LonMemory,
    bind: BindDatagrams,
    private readonly timeoutMs = TIMEOUT_MS,
  ) {
    this.startedAtMs = line.clock.monotonicMs();
    this.member = new Member(channel, line.clock, bind, this, memory.members);
  }

  /** Gives the response's data. Throws a BusFault. */
  async request(target: Target, message: readonly number[]): Promise<Uint8Array> {
    const response = await this.transact(lon.REQUEST, target, message);
    if (response[0] === successCode(message[0])) return response.subarray(1);
    this.line.counts.refusals++;
    throw new BusFault(
      "refused",
      `the node refuses the request ${message[0].toString(16).toUpperCase()}`,
      message[0],
    );
  }

  /** Returns once the node has acknowledged the message. It is sent once. */
  async deliver(target: Target, message: readonly number[]): Promise<void> {
    await this.transact(lon.ACKNOWLEDGED, target, message);
  }

  /** Throws unless frames can be sent. */
  async join(): Promise<void> {
    const { line } = this;
    const isEarly = (): boolean => line.clock.monotonicMs() < this.startedAtMs + JOIN_WAIT_MS;
    while (this.obstacle() && !this.isClosed && isEarly()) await sleep(line.clock, JOIN_CHECK_MS);
    this.onChange();
    const obstacle = this.obstacle();
    if (obstacle) throw new BusFault("port", obstacle);
  }

  close(): void {
    this.isClosed = true;
    this.member.close();
    this.pending?.end(new BusFault("port", "the bus is closed"));
  }

  onChange(): void {
    const { line, member } = this;
    const error = this.obstacle() ?? member.secretFault;
    if (error && !line.portError && line.clock.monotonicMs() >= this.startedAtMs + JOIN_WAIT_MS)
      line.counts.portFailures++;
    line.portError = error;
    this.memory.members = member.members;
  }

  onDamaged(): void {
    this.line.counts.garbled++;
  }

  onFrame(bytes: Uint8Array, from: Peer): void {
    const { line, channel, pending } = this;
    const frame = lon.parseFrame(bytes);
    const pressed = frame && pressedIn(frame);
    const isOurs = frame?.domain === channel.domain && frame.target?.address === channel.address;
    // The site's own traffic is none of the monitor's business.
    if (!frame || pressed || isOurs) line.tap?.see("received", bytes.subarray(0, 256), NO_LINE);
    if (!frame) this.onDamaged();
    else if (pressed) this.memory.notePress(pressed, line.clock.monotonicMs());
    else if (frame.domain === channel.domain && frame.source === channel.address) {
      this.clashedAtMs = line.clock.monotonicMs();
      this.onChange();
    } else if (isOurs && pending) this.hearReply(pending, frame, from);
  }

  private hearReply({ request, node, end }: Transaction, reply: lon.LonFrame, from: Peer): void {
    const source = request.target?.secondary ? node.source : request.target?.address;
    if (reply.transaction !== request.transaction || reply.source !== (source ?? reply.source)) return;
    if (reply.kind === lon.CHALLENGE) {
      this.line.counts.refusals++;
      end(
        new BusFault("refused", "the node asks for LonTalk authentication, whose key only the network manager has"),
      );
    } else if (isReplyTo(request, reply)) {
      node.source = reply.source;
      node.via = from;
      end(reply.message.slice());
    }
  }

  private obstacle(): string | undefined {
    if (this.isClosed) return "the bus is closed";
    if (this.line.clock.monotonicMs() - this.clashedAtMs >= CLASH_PAUSE_MS) return this.member.obstacle;
    const own = describeTarget({ address: this.channel.address });
    return `another device has the gateway's address, ${own}; change the bus's "node"`;
  }

  private async transact(kind: number, target: Target, message: readonly number[]): Promise<Uint8Array> {
    const { line, channel, memory } = this;
    const { clock } = line;
    if (line.portError || this.obstacle()) await this.join();
    const startMs = clock.monotonicMs();
    const node = memory.node(target);
    const { number, waitMs } = memory.numbers.take(startMs, node.transaction);
    node.transaction = number;
    const { domain, address: source } = channel;
    const request = { kind, domain, source, target, transaction: number, message: Uint8Array.from(message) };
    let isAnsweredAtOnce = false;
    try {
      if (waitMs > 0) await sleep(clock, waitMs);
      // A repeat has the same number, so its reply may be that to the first try.
      line.requestedAtMs = clock.monotonicMs();
      for (let attempt = 1; attempt <= (kind === lon.REQUEST ? this.tries : 1); attempt++) {
        const reply = await this.attempt(request, node);
        isAnsweredAtOnce = reply !== undefined && attempt === 1;
        if (reply) return reply;
        line.counts.timeouts++;
        line.tap?.see("received", new Uint8Array(0), NO_LINE);
        node.via = undefined;
      }
    } finally {
      if (!isAnsweredAtOnce) memory.numbers.doubt(number, clock.monotonicMs());
      line.busyMs += clock.monotonicMs() - startMs;
    }
    node.source = node.variables = undefined;
    const advice = "check that address, the meter's power, the router, and the bus's domain, subnet and secret";
    throw new BusFault("silent", `no reply from ${describeTarget(target)}; ${this.member.secretFault ?? advice}`);
  }

  private attempt(request: lon.LonFrame, node: Acquaintance): Promise<Uint8Array | undefined> {
    const { line } = this;
    return new Promise((resolve, reject) => {
      if (this.pending) throw new Error(`${line.portName} has two owners`);
      if (this.isClosed) throw new BusFault("port", "the bus is closed");
      const pending: Transaction = {
        request,
        node,
        timer: line.clock.after(this.timeoutMs, () => pending.end(undefined)),
        end: (outcome) => {
          pending.timer.cancel();
          this.pending = undefined;
          if (outcome instanceof BusFault) reject(outcome);
          else resolve(outcome);
        },
      };
      this.pending = pending;
      const bytes = lon.buildFrame(request);
      line.counts.requests++;
      line.tap?.see("sent", bytes, NO_LINE);
      this.member.send(bytes, node.via);
    });
  }
}
