import type { BacnetIpConfig } from "../../config/bacnet-ip.ts";
import type { DatagramSocket, Listening } from "../../platform/network.ts";
import { isForAll, type Message, unwrap, wrapForAll, wrapReply } from "../../protocols/bacnet/npdu.ts";
import { broadcastOf, isListed, subnetOf } from "../../util/addresses.ts";
import { messageOf } from "../../util/errors.ts";
import type { Parts } from "../parts.ts";
import * as bvlc from "./bvlc.ts";
import { Registration } from "./registration.ts";

/** Whom to answer. */
export type Peer = bvlc.Address & Omit<Message, "apdu">;

export type OnMessage = (apdu: Uint8Array, peer: Peer, isBroadcast: boolean) => void;

const BIND_RETRY_MS = 10_000;

/** The UDP port, and the headers around an APDU. A port that cannot be had stops nothing else, and is tried again. */
export class Link {
  error: string | undefined;
  /** Messages from clients that are not allowed. */
  refused = 0;
  readonly registration: Registration | undefined;
  private socket: (DatagramSocket & Listening) | undefined;
  private bindAtMs = 0;
  private isStopped = false;
  /** A board's own address, or "" elsewhere, as of the latest announcement. */
  private announcedAs: string | undefined;
  private lastAllowed = "";

  /** `announcement` is broadcast whenever the gateway has newly come onto the network. */
  constructor(
    private readonly site: Parts<"config" | "platform" | "events">,
    private readonly config: BacnetIpConfig,
    private readonly announcement: Uint8Array,
    private readonly onMessage: OnMessage,
  ) {
    this.registration = config.bbmd ? new Registration(site, config.bbmd, config.ttl) : undefined;
  }

  get port(): number {
    return this.socket?.port ?? this.config.port;
  }

  /** Once a second. */
  tick(): void {
    const { socket, registration } = this;
    const { board, clock } = this.site.platform;
    if (!socket) return void (clock.monotonicMs() >= this.bindAtMs && this.bind());
    const address = board ? board.networkStatus().address : "";
    if (address !== this.announcedAs) {
      this.announcedAs = address;
      registration?.renewNow();
      if (address !== undefined && !registration) {
        const bytes = bvlc.datagram(bvlc.BROADCAST, wrapForAll(this.announcement));
        for (const host of this.broadcastAddresses()) socket.send(bytes, host, socket.port);
      }
    }
    const request = registration?.dueRequest();
    if (registration && request) socket.send(request, registration.bbmd.host, registration.bbmd.port);
  }

  send(apdu: Uint8Array, peer: Peer): void {
    this.socket?.send(bvlc.datagram(bvlc.UNICAST, wrapReply(apdu, peer)), peer.host, peer.port);
  }

  stop(): void {
    this.isStopped = true;
    this.socket?.close();
    this.socket = undefined;
  }

  private async bind(): Promise<void> {
    const { platform, events } = this.site;
    const { host, port } = this.config;
    this.bindAtMs = Infinity;
    try {
      if (!platform.bindDatagrams) throw new Error("this platform has no UDP");
      this.socket = await platform.bindDatagrams({ host, port, hearsBroadcasts: true }, this.receive.bind(this));
      this.error = undefined;
      if (this.isStopped) this.stop();
    } catch (error) {
      if (!this.error && !this.isStopped) events.add(`BACnet/IP: ${messageOf(error)}`);
      this.error = messageOf(error);
      this.bindAtMs = platform.clock.monotonicMs() + BIND_RETRY_MS;
    }
  }

  /** A board is not told the size of a subnet that DHCP gave it. */
  private broadcastAddresses(): readonly string[] {
    const subnet = subnetOf(this.site.config.network?.address ?? "");
    return this.socket?.broadcastAddresses?.() ?? [subnet ? broadcastOf(subnet) : "255.255.255.255"];
  }

  private admits(host: string): boolean {
    const { allow } = this.config;
    if (!allow?.length || host === this.lastAllowed) return true;
    if (isListed(host, allow)) this.lastAllowed = host;
    else this.refused++;
    return host === this.lastAllowed;
  }

  private receive(bytes: Uint8Array, host: string, port: number): void {
    const { socket, registration } = this;
    const read = bvlc.readDatagram(bytes, { host, port });
    if (!read || !socket) return;
    const { kind, from, body } = read;
    if (kind === bvlc.RESULT) {
      if (!registration?.takeResult(body, from)) return;
      socket.send(bvlc.datagram(bvlc.DISTRIBUTE, wrapForAll(this.announcement)), host, port);
    } else if (bvlc.REFUSALS[kind]) {
      if (this.admits(host)) socket.send(bvlc.datagram(bvlc.RESULT, [0, bvlc.REFUSALS[kind]]), host, port);
    } else if (kind === bvlc.UNICAST || kind === bvlc.BROADCAST || kind === bvlc.FORWARDED) {
      const message = unwrap(body);
      if (!message || !this.admits(from.host)) return;
      // A copy, so that a subscription does not keep the whole datagram.
      const peer = { ...from, remote: message.remote?.slice(), priority: message.priority };
      this.onMessage(message.apdu, peer, kind === bvlc.BROADCAST || isForAll(body));
    }
  }
}
