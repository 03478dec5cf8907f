import type { Clock } from "../platform/clock.ts";
import type { BindDatagrams, Endpoint, OnDatagram } from "../platform/network.ts";
import { bytesOf, type Channel, endpointText, hexOf } from "../protocols/lon/addresses.ts";
import { parseFrame } from "../protocols/lon/frame.ts";
import * as ip852 from "../protocols/lon/packet.ts";
import { ipv4Of } from "../util/addresses.ts";
import { type LonDevice, word } from "./lon-device.ts";

type Send = (bytes: Uint8Array, from: Endpoint) => void;

/** On TP/FT-10, at 78 kbit/s. */
const BYTE_MS = 0.1024;
const SEGMENT_BYTES = 492;
const DATE = 4_000_000_000;

function long(value: number): number[] {
  return [...word(value >>> 16), ...word(value)];
}

/** An IP-852 router with its twisted pair. Where the channel has a configuration server, it is that too. */
export class LonRouter {
  isDown = false;
  /** Whether the server has the gateway in its list. */
  admits = true;
  /** Members that only lengthen the server's list. */
  others: Endpoint[] = [];
  secret: string | undefined;
  /** The delays after which copies of a frame reach the gateway. None loses it. */
  fate: (frame: Uint8Array) => readonly number[] = () => [0];
  /** Sees what the gateway sends. */
  onDatagram: ((bytes: Uint8Array, to: Endpoint) => void) | undefined;
  /** Where it listens as a router. */
  readonly endpoint: Endpoint;
  private send: Send | undefined;
  /** The domain and address that the gateway's routing packet has listed. Nothing else is sent to it. */
  private route: string | undefined;
  private sequence = 0;

  constructor(
    readonly channel: Channel,
    private readonly devices: readonly LonDevice[],
    private readonly clock: Clock,
  ) {
    const { server, peers, secret } = channel;
    this.secret = secret;
    this.endpoint = peers[0] ?? server;
  }

  /** Takes the place of the network, for the gateway's own port. */
  readonly bind: BindDatagrams = async ({ port }, onDatagram: OnDatagram) => {
    const send: Send = (bytes, from) => onDatagram(bytes, from.host, from.port);
    this.send = send;
    return {
      port,
      send: (bytes, host, toPort) => void this.clock.after(1, () => this.hear(bytes, { host, port: toPort })),
      close: () => {
        if (this.send === send) this.send = undefined;
      },
    };
  };

  /** Answers on a network. */
  async serve(bind: BindDatagrams): Promise<{ close(): void }> {
    const { own } = this.channel;
    const socket = await bind(this.endpoint, (bytes) => this.hear(bytes, this.endpoint));
    this.send = (bytes) => socket.send(bytes, own.host, own.port);
    return socket;
  }

  /** Somebody presses the service pin of each meter, now and then again and again. */
  keepPressing(everyMs: number): void {
    for (const device of this.devices) if (!device.dead) this.forward(device.servicePin());
    this.clock.after(everyMs, () => this.keepPressing(everyMs));
  }

  /** Passes on a frame from the twisted pair. */
  forward(frame: Uint8Array): void {
    for (const delayMs of this.fate(frame))
      this.clock.after(delayMs, () => this.post(ip852.DATA, [...frame], ++this.sequence));
  }

  private hear(datagram: Uint8Array, to: Endpoint): void {
    this.onDatagram?.(datagram, to);
    if (this.isDown || endpointText(to) !== endpointText(this.endpoint)) return;
    for (const { type, body } of ip852.parsePackets(datagram, this.key()).packets) {
      if (type === ip852.DATA) this.carry(body);
      else if (type === ip852.ROUTING)
        this.route = `${hexOf(body.subarray(106, 106 + body[104]))} ${256 * body[34] + body[35]}`;
      else if (this.channel.server) this.administer(type, body);
    }
  }

  private administer(type: number, body: Uint8Array): void {
    if (!this.admits) this.post(ip852.ANSWER, [...long(DATE), 4, 0, 0, 0]);
    else if (type === ip852.REGISTRATION) this.post(ip852.CONFIGURATION, [...body]);
    else if (type === ip852.ASK_MEMBERS) this.sendMembers(body.subarray(5, 7));
  }

  private sendMembers(requestId: Uint8Array): void {
    const members = [...this.others, this.endpoint, this.channel.own];
    const entries = members.flatMap(({ host, port }) => [
      ...long(ipv4Of(host) ?? 0),
      ...word(port),
      0,
      0,
      ...long(DATE),
    ]);
    const body = [...long(DATE), ...long(0), ...long(0), ...word(members.length), 0, 0, ...entries];
    const whole = [
      ...ip852.buildPacket({ type: ip852.MEMBERS, session: 1, sequence: 0, body: Uint8Array.from(body) }),
    ];
    if (whole.length <= SEGMENT_BYTES) this.post(ip852.MEMBERS, body);
    for (let at = 0; whole.length > SEGMENT_BYTES && at < whole.length; at += SEGMENT_BYTES) {
      const flags = at + SEGMENT_BYTES < whole.length ? 0x80 : 0xc0;
      this.post(ip852.SEGMENT, [
        ...long(DATE),
        flags,
        ...requestId,
        at / SEGMENT_BYTES,
        ...whole.slice(at, at + SEGMENT_BYTES),
      ]);
    }
  }

  private carry(frame: Uint8Array): void {
    const request = parseFrame(frame);
    if (request?.domain !== this.channel.domain) return;
    for (const device of this.devices) {
      const reply = device.dead ? undefined : device.answer(frame);
      if (reply && this.route === `${request.domain} ${request.source}`)
        this.clock.after(device.replyDelayMs + BYTE_MS * (frame.length + reply.length), () => this.forward(reply));
    }
  }

  private key(): Uint8Array | undefined {
    return this.secret ? bytesOf(this.secret) : undefined;
  }

  private post(type: number, body: readonly number[], sequence = 0): void {
    const packet = { type, session: 1, sequence, body: Uint8Array.from(body) };
    if (!this.isDown) this.send?.(ip852.buildPacket(packet, this.key()), this.endpoint);
  }
}
