import type { Timer } from "../../platform/clock.ts";
import type { OpenMstp } from "../../platform/mstp.ts";
import { describeSettings, type OpenSerial } from "../../platform/serial.ts";
import { WITH_LOOP_MSTP } from "../../util/built-with.ts";
import { BusFault, isUnanswered } from "../line/fault.ts";
import type { Line } from "../line/line.ts";
import { type Link, type LinkSetup, type LinkUser, MstpLink } from "./link.ts";
import * as mstp from "./mstp-frame.ts";
import { type Message, unwrap, wrap, wrapForAll, wrapReply, wrapRequest } from "./npdu.ts";
import { APDU_TIMEOUT_MS, answerRequest, answerWhoIs, TRIES } from "./own-device.ts";
import * as bacnet from "./protocol.ts";
import { refusalOf } from "./refusals.ts";
import { Renewals } from "./renewals.ts";
import type { Station } from "./station.ts";
import { TaskLink, type TaskUser } from "./task-link.ts";

interface Transaction {
  readonly type: number;
  readonly address: number;
  readonly npdu: Uint8Array;
  isSent: boolean;
  timer: Timer;
  end(outcome: Uint8Array | BusFault): void;
}

/** Long enough for another master to look at every address, twice. */
const TOKEN_WAIT_MS = 12_000;
/** Where our requests have their number and their service. */
const INVOKE_ID_AT = 4;
const SERVICE_AT = 5;

/**
 * The gateway's station on an MS/TP bus: one request at a time, and answers to other devices at any time. It keeps a
 * port of its own open, and uses `line` only for the bus's counts, errors and monitor.
 */
export class BacnetMaster implements LinkUser, TaskUser {
  tries = TRIES;
  /** Hears the I-Ams and the notifications of devices on this bus. */
  onIAm: ((address: number, apdu: Uint8Array) => void) | undefined;
  onNotification: ((address: number, apdu: Uint8Array) => void) | undefined;
  readonly renewals = new Renewals();
  private readonly link: Link;
  /** The link, where it runs off the event loop. It is given frames in advance; the other asks by `nextFrame`. */
  private readonly task: TaskLink | undefined;
  private pending: Transaction | undefined;
  private iAm: Uint8Array | undefined;
  private invokeId = 0;

  constructor(
    readonly line: Line,
    private readonly setup: LinkSetup,
    openSerial: OpenSerial,
    private readonly timeoutMs = APDU_TIMEOUT_MS,
    openMstp?: OpenMstp,
  ) {
    this.task = openMstp && new TaskLink(setup, line.clock, openMstp, this);
    if (this.task) this.link = this.task;
    else if (WITH_LOOP_MSTP) this.link = new MstpLink(setup, line.clock, openSerial, this);
    else throw new Error("this build has no MS/TP node");
  }

  get station(): Station {
    return this.setup.station;
  }

  /** Gives the acknowledgement's APDU. Throws a BusFault. Only what `mayRepeat` is ever sent twice. */
  async request(
    address: number,
    service: number,
    parameters: ArrayLike<number>,
    mayRepeat: boolean,
  ): Promise<Uint8Array> {
    for (let attempt = 1; ; attempt++) {
      // A new number for each try, so that a reply is never older than the request that it is taken for.
      this.invokeId = (this.invokeId + 1) & 0xff;
      const npdu = wrapRequest(this.invokeId, service, parameters);
      try {
        const reply = await this.transact(mstp.DATA_EXPECTING_REPLY, address, npdu);
        const refusal = refusalOf(reply);
        if (!refusal) return reply;
        this.line.counts.refusals++;
        throw refusal;
      } catch (error) {
        if (!mayRepeat || !isUnanswered(error) || attempt >= this.tries) throw error;
      }
    }
  }

  /** Returns once the message is on the wire. */
  async announce(address: number, apdu: Uint8Array): Promise<void> {
    await this.transact(mstp.DATA, address, wrap(apdu));
  }

  close(): void {
    this.link.close();
    this.onPort("the bus is closed");
  }

  onPort(error: string | undefined): void {
    const { line, pending } = this;
    line.portError = error;
    if (error) {
      line.counts.portFailures++;
      pending?.end(new BusFault("port", error));
    } else if (pending) this.task?.request(pending.type, pending.address, pending.npdu);
  }

  get isWatched(): boolean {
    return this.line.tap !== undefined;
  }

  nextFrame(): Uint8Array | undefined {
    const { pending, iAm } = this;
    const { mac } = this.station;
    let frame = iAm && mstp.mstpFrame(mstp.DATA, mstp.BROADCAST, mac, iAm);
    this.iAm = undefined;
    if (!frame && pending && !pending.isSent) {
      frame = mstp.mstpFrame(pending.type, pending.address, mac, pending.npdu);
      this.onRequestSent(this.line.clock.monotonicMs());
    }
    if (frame) this.showSent(frame);
    return frame;
  }

  showSent(frame: Uint8Array): void {
    this.line.tap?.see("sent", frame, this.setup.line);
  }

  onRequestSent(atMs: number): void {
    const { pending, line } = this;
    if (!pending) return;
    pending.isSent = true;
    line.echoes = this.link.echoes;
    line.counts.requests++;
    line.requestedAtMs = atMs;
    pending.timer.cancel();
    pending.timer = line.clock.after(this.timeoutMs, () => {
      this.task?.drain();
      if (this.pending === pending) this.notice("unanswered");
    });
    if (pending.type === mstp.DATA) pending.end(pending.npdu);
  }

  deliver(frame: Uint8Array): Uint8Array | undefined {
    this.line.tap?.see("received", frame, this.setup.line);
    const message = unwrap(mstp.dataOf(frame));
    if (!message) return undefined;
    const { apdu } = message;
    const source = frame[mstp.SOURCE_AT];
    if ((apdu[0] & 0xf0) === bacnet.CONFIRMED) {
      const isAnswerable = frame[mstp.TYPE_AT] === mstp.DATA_EXPECTING_REPLY && apdu.length >= 4;
      return isAnswerable ? wrapReply(answerRequest(apdu, this.station), message) : undefined;
    }
    try {
      if (apdu[0] === bacnet.UNCONFIRMED) this.hearUnconfirmed(source, message);
      else if (!message.remote && this.isAwaited(source, apdu)) this.pending?.end(apdu.slice());
    } catch (error) {
      if (!(error instanceof BusFault)) throw error;
      this.notice("damaged");
    }
    return undefined;
  }

  notice(event: "damaged" | "unanswered"): void {
    const { line, setup, pending } = this;
    if (event === "damaged") line.counts.garbled++;
    else if (pending?.isSent) {
      line.counts.timeouts++;
      this.renewals.forget(pending.address);
      line.tap?.see("received", new Uint8Array(0), setup.line);
      const advice = "check the MAC address, baud rate, wiring and power";
      pending.end(new BusFault("silent", `no reply at ${describeSettings(setup.line)}; ${advice}`));
    }
  }

  private hearUnconfirmed(source: number, message: Message): void {
    const { apdu, remote } = message;
    const { station } = this.setup;
    if (apdu[1] === bacnet.WHO_IS) {
      const answer = answerWhoIs(apdu, station);
      if (answer && this.task) this.task.reply(mstp.BROADCAST, wrapForAll(answer));
      else if (answer) this.iAm = wrapForAll(answer);
    } else if (!remote && apdu[1] === bacnet.I_AM) {
      this.renewals.forget(source);
      this.onIAm?.(source, apdu);
    } else if (!remote && apdu[1] === bacnet.COV_NOTIFICATION) this.onNotification?.(source, apdu);
  }

  private isAwaited(source: number, apdu: Uint8Array): boolean {
    const { pending } = this;
    if (!pending?.isSent || source !== pending.address || apdu[1] !== pending.npdu[INVOKE_ID_AT]) return false;
    if (apdu[0] === bacnet.REJECT || apdu[0] === (bacnet.ABORT | bacnet.FROM_SERVER)) return true;
    const isResult = apdu[0] === bacnet.SIMPLE_ACK || apdu[0] === bacnet.COMPLEX_ACK || apdu[0] === bacnet.ERROR;
    return isResult && apdu[2] === pending.npdu[SERVICE_AT];
  }

  private transact(type: number, address: number, npdu: Uint8Array): Promise<Uint8Array> {
    const { line } = this;
    const startMs = line.clock.monotonicMs();
    return new Promise((resolve, reject) => {
      if (this.pending) throw new Error(`${line.portName} has two owners`);
      const obstacle = this.link.isOpen ? this.clash() : line.portError;
      if (obstacle) throw new BusFault("port", obstacle);
      const pending: Transaction = {
        type,
        address,
        npdu,
        isSent: false,
        timer: line.clock.after(TOKEN_WAIT_MS, () => {
          this.task?.withdraw();
          if (!pending.isSent) pending.end(this.noToken());
        }),
        end: (outcome) => {
          pending.timer.cancel();
          this.pending = undefined;
          line.busyMs += line.clock.monotonicMs() - startMs;
          if (pending.isSent && this.link.isOpen) line.portError = undefined;
          if (outcome instanceof BusFault) reject(outcome);
          else resolve(outcome);
        },
      };
      this.pending = pending;
      this.task?.request(type, address, npdu);
    });
  }

  private clash(): string | undefined {
    const { line, link, setup } = this;
    if (!link.isClashing) return undefined;
    line.portError = `another device has the gateway's MAC address ${setup.station.mac}; change the bus's "mac"`;
    return line.portError;
  }

  private noToken(): BusFault {
    const { line, station } = this.setup;
    const limit = station.mac > 1 ? `, and that the other masters' Max_Master is at least ${station.mac}` : "";
    const advice = `check the baud rate, noise, a slow adapter or an overloaded computer${limit}`;
    this.line.portError = this.clash() ?? `the token does not come at ${describeSettings(line)}; ${advice}`;
    return new BusFault("port", this.line.portError);
  }
}
