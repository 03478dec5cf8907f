import type { Clock, Timer } from "../../platform/clock.ts";
import * as events from "../../platform/mstp.ts";
import { messageOf } from "../../util/errors.ts";
import { type Link, type LinkSetup, type LinkUser, REOPEN_DELAY_MS } from "./link.ts";
import { SOURCE_AT } from "./mstp-frame.ts";

export interface TaskUser extends Omit<LinkUser, "nextFrame"> {
  /** Whether `showSent` is wanted. */
  readonly isWatched: boolean;
  showSent(frame: Uint8Array): void;
  /** The request went no earlier than this. */
  onRequestSent(atMs: number): void;
}

/** The link to an MS/TP node that has a task of its own. It tries again to open a port that fails. */
export class TaskLink implements Link {
  private task: events.MstpTask | undefined;
  private timer: Timer | undefined;
  private status = 0;

  constructor(
    private readonly setup: LinkSetup,
    private readonly clock: Clock,
    private readonly openMstp: events.OpenMstp,
    private readonly user: TaskUser,
  ) {
    // A bus that is being replaced still has the port in this turn.
    this.timer = clock.after(0, () => this.open());
  }

  get isOpen(): boolean {
    return this.task !== undefined;
  }

  get echoes(): boolean {
    return (this.status & events.ECHOES) !== 0;
  }

  get isClashing(): boolean {
    this.readStatus();
    return (this.status & events.CLASHING) !== 0;
  }

  request(type: number, destination: number, data: Uint8Array): void {
    this.task?.request(type, destination, data);
  }

  reply(destination: number, data: Uint8Array): void {
    this.task?.reply(destination, data);
  }

  /** Afterwards the user has either been told that the request went, or it never will. */
  withdraw(): void {
    this.task?.withdraw();
    this.drain();
  }

  /** Hands over all that has happened so far. */
  drain(): void {
    const { user } = this;
    this.readStatus();
    for (let { task } = this; task; { task } = this) {
      const nowMs = this.clock.monotonicMs();
      const event = task.take();
      if (event === events.NO_EVENT) return;
      if (event === events.RECEIVED) this.receive(new Uint8Array(task.frame()));
      else if (event === events.NO_REPLY) user.notice("unanswered");
      else if (user.isWatched) user.showSent(new Uint8Array(task.frame()));
      if (event === events.REQUEST_SENT) user.onRequestSent(nowMs - task.ageMs());
    }
  }

  close(): void {
    this.timer?.cancel();
    this.task?.close();
    this.task = undefined;
  }

  private receive(frame: Uint8Array): void {
    const answer = this.user.deliver(frame);
    if (answer) this.reply(frame[SOURCE_AT], answer);
  }

  private readStatus(): void {
    this.status = this.task?.status() ?? 0;
    for (let left = this.status >> events.DAMAGED_SHIFT; left > 0; left--) this.user.notice("damaged");
  }

  private open(): void {
    const { port, line, station } = this.setup;
    const settings = { baud: line.baud, mac: station.mac, maxMaster: station.maxMaster };
    try {
      this.task = this.openMstp(port, settings, () => this.drain());
      this.user.onPort(undefined);
    } catch (error) {
      this.timer = this.clock.after(REOPEN_DELAY_MS, () => this.open());
      this.user.onPort(`${port}: ${messageOf(error)}`);
    }
  }
}
