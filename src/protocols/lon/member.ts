import { type Clock, EARLIEST_WALL_MS, type Timer } from "../../platform/clock.ts";
import type { BindDatagrams, DatagramSocket, Endpoint } from "../../platform/network.ts";
import { messageOf } from "../../util/errors.ts";
import { bytesOf, type Channel, endpointText } from "./addresses.ts";
import * as bodies from "./bodies.ts";
import * as ip852 from "./packet.ts";

/** Another member of the channel. Data is numbered for each direction of each pair. */
export interface Peer extends Endpoint {
  sent: number;
  session?: number;
  heard: number;
}

export interface MemberUser {
  onFrame(bytes: Uint8Array, from: Peer): void;
  onDamaged(): void;
  /** `obstacle` may have changed. */
  onChange(): void;
}

const JOIN_RETRY_MS = 3000;
const REFRESH_MS = 300_000;
/** A number further back than this is no duplicate: the peer counts anew. */
const DUPLICATE_WINDOW = 100;

function isAt({ host, port }: Endpoint, other: Endpoint): boolean {
  return host === other.host && port === other.port;
}

/** The gateway as a member of an IP-852 channel: it keeps the list of the others, and carries frames to and from them. */
export class Member {
  /** What was wrong with the secret of the latest datagram of a member. */
  secretFault: string | undefined;
  private socket: DatagramSocket | undefined;
  private bindError: string | undefined;
  private peers: Peer[] = [];
  private membersDate = 0;
  private isRefused = false;
  private isListDue = true;
  private requestId = 0;
  /** When our routing was made. A server passes on only one that is newer than what it has. */
  private date = 0;
  private timer: Timer | undefined;
  private isClosed = false;
  private readonly secret: Uint8Array | undefined;
  private readonly session = Math.floor(Math.random() * 0xffff_fffe) + 1;
  private readonly segments = new bodies.Segments();

  /** `known` are the members of before a change of the configuration. They serve until the server has answered. */
  constructor(
    private readonly channel: Channel,
    private readonly clock: Clock,
    private readonly bind: BindDatagrams,
    private readonly user: MemberUser,
    known: readonly Endpoint[],
  ) {
    this.secret = channel.secret ? bytesOf(channel.secret) : undefined;
    this.setPeers(channel.server ? known : channel.peers);
    this.open();
  }

  get members(): readonly Endpoint[] {
    return this.peers;
  }

  /** Why no frame can be sent. */
  get obstacle(): string | undefined {
    const { server, own } = this.channel;
    if (!this.socket) return this.bindError ?? "the UDP port is not open yet";
    if (!server || (this.peers.length > 0 && !this.isRefused)) return undefined;
    const who = `the configuration server ${endpointText(server)}`;
    const advice = `add ${endpointText(own)} to its channel`;
    if (this.isRefused) return `${who} does not have the gateway as a member; ${advice}`;
    if (!this.isListDue) return `${who} lists no other member; add the router to its channel`;
    return this.secretFault ?? `${who} does not answer; check its address and the secret, and ${advice}`;
  }

  /** To all members, or to the one that the node is known to be behind. */
  send(frame: Uint8Array, via?: Endpoint): void {
    const one = via && this.peers.find((peer) => isAt(peer, via));
    for (const peer of one ? [one] : this.peers) {
      peer.sent = (peer.sent + 1) >>> 0;
      this.post(ip852.DATA, frame, peer, peer.sent);
    }
  }

  close(): void {
    this.isClosed = true;
    this.timer?.cancel();
    this.socket?.close();
    this.socket = undefined;
  }

  private open(): void {
    this.bind(this.channel.own, (bytes, host, port) => this.hear(bytes, { host, port })).then(
      (socket) => {
        this.socket = socket;
        if (this.isClosed) return this.close();
        this.announce();
        this.user.onChange();
      },
      (error: unknown) => {
        if (this.isClosed) return;
        this.bindError = `${messageOf(error)}; the bus's "port" must be this gateway's own address`;
        this.timer = this.clock.after(JOIN_RETRY_MS, () => this.open());
        this.user.onChange();
      },
    );
  }

  /** Any of this may be lost, so it is said again until the list of members has come, and then now and again. */
  private announce(): void {
    const { server } = this.channel;
    if (server) {
      this.isListDue = true;
      this.post(ip852.REGISTRATION, this.registration(), server);
      this.askMembers(server);
    } else for (const peer of this.peers) this.post(ip852.ROUTING, this.routing(), peer);
    this.announceAfter(server ? JOIN_RETRY_MS : REFRESH_MS);
  }

  private announceAfter(delayMs: number): void {
    this.timer?.cancel();
    this.timer = this.clock.after(delayMs, () => this.announce());
  }

  private askMembers(server: Endpoint): void {
    this.requestId = (this.requestId + 1) & 0xffff;
    this.post(ip852.ROUTING, this.routing(), server);
    this.post(ip852.ASK_MEMBERS, bodies.requestBody(this.channel, this.ownDate(), this.requestId), server);
  }

  private ownDate(): number {
    const wallMs = this.clock.wallMs();
    if (wallMs !== undefined) this.date ||= bodies.dateOf(wallMs);
    return this.date || bodies.dateOf(EARLIEST_WALL_MS);
  }

  private registration(): Uint8Array {
    return bodies.registrationBody(this.channel, this.ownDate(), this.membersDate);
  }

  private routing(): Uint8Array {
    return bodies.routingBody(this.channel, this.ownDate());
  }

  private post(type: number, body: Uint8Array, { host, port }: Endpoint, sequence = 0): void {
    this.socket?.send(ip852.buildPacket({ type, session: this.session, sequence, body }, this.secret), host, port);
  }

  private hear(datagram: Uint8Array, from: Endpoint): void {
    const { server } = this.channel;
    // Some devices send from another port than the one that they listen on.
    const peer = this.peers.find((each) => isAt(each, from)) ?? this.peers.find(({ host }) => host === from.host);
    const isServer = server?.host === from.host;
    if (this.isClosed || !(peer || isServer)) return;
    const { packets, fault } = ip852.parsePackets(datagram, this.secret);
    if (fault) this.noteFault(fault, from);
    else this.secretFault = undefined;
    for (const packet of packets) {
      if (packet.type === ip852.DATA) {
        if (peer && isNew(packet, peer)) this.user.onFrame(packet.body, peer);
      } else if (packet.type >> 4 === ip852.ASK_MEMBERS >> 4) this.answer(packet, from);
      else if (server && isServer) this.hearServer(packet, server);
    }
  }

  private noteFault(fault: ip852.PacketFault, { host }: Endpoint): void {
    if (fault === "no secret") this.secretFault = `${host} uses a shared secret; give it as the bus's "secret"`;
    if (fault === "wrong secret")
      this.secretFault = `${host} has another shared secret, or none; check the bus's "secret"`;
    this.user.onDamaged();
    this.user.onChange();
  }

  private answer({ type, body }: ip852.Packet, from: Endpoint): void {
    const isOurs = type === ip852.ASK_ROUTING && bodies.hostAskedFor(body) === this.channel.own.host;
    if (isOurs) this.post(ip852.ROUTING, this.routing(), from);
    else if (type === ip852.ASK_CONFIGURATION) this.post(ip852.CONFIGURATION, this.registration(), from);
    else this.post(ip852.ANSWER, bodies.answerBody(this.ownDate(), bodies.NOT_SUPPORTED, body), from);
  }

  private hearServer({ type, body }: ip852.Packet, server: Endpoint): void {
    if (type === ip852.CONFIGURATION) {
      this.post(ip852.ANSWER, bodies.answerBody(this.ownDate(), bodies.ACCEPTED), server);
      this.askMembers(server);
    } else if (type === ip852.ANSWER && body[4] === bodies.DEVICE_REFUSED) this.isRefused = true;
    else if (type === ip852.MEMBERS) this.takeMembers(body);
    else if (type === ip852.SEGMENT) {
      const whole = this.segments.add(body);
      const list = whole && ip852.innerBody(whole, ip852.MEMBERS);
      if (list) this.takeMembers(list);
    }
    this.user.onChange();
  }

  private takeMembers(body: Uint8Array): void {
    const list = bodies.parseMembers(body);
    // One that we asked for counts even if it is older, as the server's clock may have been set back.
    if (!list || (list.date < this.membersDate && !this.isListDue)) return;
    this.membersDate = list.date;
    this.isListDue = false;
    this.isRefused = !list.members.some((member) => isAt(member, this.channel.own));
    this.setPeers(list.members);
    if (!this.obstacle) this.announceAfter(REFRESH_MS);
  }

  private setPeers(members: readonly Endpoint[]): void {
    const old = new Map(this.peers.map((peer) => [endpointText(peer), peer]));
    this.peers = members
      .filter((member) => member.port > 0 && !isAt(member, this.channel.own))
      .map(({ host, port }) => old.get(endpointText({ host, port })) ?? { host, port, sent: 0, heard: 0 });
  }
}

/** False for a datagram that the network has doubled, or that a later one has overtaken. */
function isNew({ session, sequence }: ip852.Packet, peer: Peer): boolean {
  const behind = (peer.heard - sequence) | 0;
  if (session === peer.session && behind >= 0 && behind < DUPLICATE_WINDOW) return false;
  peer.session = session;
  peer.heard = sequence;
  return true;
}
