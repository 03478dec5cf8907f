import type { NetworkSettings, NetworkStatus } from "../platform/board.ts";
import type { Hardware, Link } from "../platform/hardware.ts";
import type { DatagramSocket } from "../platform/network.ts";
import type { EventLog } from "../storage/event-log.ts";
import { messageOf } from "../util/errors.ts";
import { sameMembers } from "../util/same.ts";
import { answerAsHost } from "./mdns.ts";

/** Time for the reply to a change to leave by the old address. */
const CHANGE_DELAY_MS = 2000;
const PAUSE_AFTER_FAULT_MS = 60_000;

/** Keeps the board on its network and its name answering. No fault here reaches the metering. */
export class NetworkKeeper {
  /** While it is set, the driver is not started, so no packet reaches the board. */
  isHeld = false;
  private readonly link: Link;
  private wanted: NetworkSettings | undefined;
  private inUse: NetworkSettings | undefined;
  private notBeforeMs = 0;
  private address: string | undefined;
  private responder: DatagramSocket | undefined;

  constructor(
    private readonly hardware: Hardware,
    private readonly events: EventLog,
  ) {
    this.link = hardware.openLink();
  }

  /** Undefined while there is no network to ask it on. */
  get timeServer(): string | undefined {
    return this.address && (this.inUse?.ssid || !this.hardware.hasWifi) ? this.inUse?.timeServer : undefined;
  }

  get isReachable(): boolean {
    return this.address !== undefined;
  }

  use(settings: NetworkSettings): void {
    if (this.wanted && sameMembers(this.wanted, settings)) return;
    if (this.wanted) this.notBeforeMs = this.hardware.clock.monotonicMs() + CHANGE_DELAY_MS;
    this.wanted = settings;
  }

  status(): NetworkStatus {
    return this.link.status();
  }

  /** Called every second. */
  tend(): void {
    const nowMs = this.hardware.clock.monotonicMs();
    if (this.isHeld || nowMs < this.notBeforeMs) return;
    try {
      this.applyWanted();
      this.link.tend();
      this.followAddress(this.link.status().address);
    } catch (error) {
      this.notBeforeMs = nowMs + PAUSE_AFTER_FAULT_MS;
      this.events.addRoutine(`the network cannot be set up, and is tried again in a minute: ${messageOf(error)}`);
    }
  }

  private applyWanted(): void {
    const { wanted, inUse } = this;
    if (!wanted || wanted === inUse) return;
    // Setting the link up drops every connection and the DHCP lease, which another time server is no reason for.
    if (!inUse || !sameMembers({ ...inUse, timeServer: wanted.timeServer }, wanted)) {
      this.followAddress(undefined);
      this.link.use(wanted, !wanted.ssid);
    }
    this.inUse = wanted;
  }

  private followAddress(address: string | undefined): void {
    if (address !== this.address) {
      this.responder?.close();
      this.responder = undefined;
      this.address = address;
      this.events.addRoutine(address ? `the network is up, at ${address}` : "the network is down");
    }
    if (address && this.inUse)
      this.responder ??= answerAsHost(this.hardware.openDatagrams, this.inUse.hostname, address);
  }
}
