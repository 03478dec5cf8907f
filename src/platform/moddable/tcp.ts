import net from "metergate/net";
import { dotted, ipv4Of } from "../../util/addresses.ts";
import type { Clock, Timer } from "../clock.ts";
import type { Connect, Listen, Socket, SocketListener } from "../network.ts";
import { resolve } from "./dns.ts";
import { checked, type Sockets } from "./sockets.ts";

const LISTEN_RETRY_MS = 1000;
const BUSY_RETRY_MS = 20;
/** A newcomer waits this long at most for a busy server, and then takes another client's place. */
const LONGEST_QUEUE_MS = 2000;
const CONNECT_MS = 10_000;
const CLOSED = -1;

class BoardSocket implements Socket {
  readonly remoteAddress: string;

  constructor(
    private handle: number,
    private readonly sockets: Sockets,
  ) {
    this.remoteAddress = dotted(net.peerAddress(handle));
  }

  get room(): number {
    return this.handle === CLOSED ? 0 : net.room(this.handle);
  }

  read(limit: number): Uint8Array | undefined {
    const buffer = this.handle === CLOSED ? undefined : net.read(this.handle, limit);
    return buffer && new Uint8Array(buffer);
  }

  write(bytes: Uint8Array): void {
    if (this.handle !== CLOSED) net.write(this.handle, bytes);
  }

  close(): void {
    if (this.handle !== CLOSED) this.sockets.close(this.handle);
    this.handle = CLOSED;
  }

  handTo(accept: (socket: Socket) => SocketListener): void {
    const listener = accept(this);
    if (this.handle !== CLOSED) this.sockets.watch(this.handle, listener);
  }
}

/** Listens on every interface. A port that was just closed is taken for a moment more, so it tries until it works. */
class BoardListener {
  private handle = CLOSED;
  private retry: Timer | undefined;
  private queuedMs = 0;

  constructor(
    readonly port: number,
    private readonly accept: (socket: Socket) => SocketListener,
    private readonly isBusy: (() => boolean) | undefined,
    private readonly sockets: Sockets,
    private readonly clock: Clock,
  ) {
    this.open();
  }

  /** While the server is busy, newcomers stay in lwIP's backlog, where they cost the engine nothing. */
  onReady(): void {
    if (this.queuedMs < LONGEST_QUEUE_MS && this.isBusy?.()) {
      this.queuedMs += BUSY_RETRY_MS;
      this.retry = this.clock.after(BUSY_RETRY_MS, () => this.onReady());
      return;
    }
    this.retry = undefined;
    this.queuedMs = 0;
    const handle = net.accept(this.handle);
    if (handle >= 0) new BoardSocket(handle, this.sockets).handTo(this.accept);
  }

  close(): void {
    this.retry?.cancel();
    if (this.handle >= 0) this.sockets.close(this.handle);
    this.handle = CLOSED;
  }

  private open(): void {
    this.handle = net.listen(this.port);
    this.retry = this.handle < 0 ? this.clock.after(LISTEN_RETRY_MS, () => this.open()) : undefined;
    if (this.handle >= 0) this.sockets.watch(this.handle, this);
  }
}

export function listenOn(sockets: Sockets, clock: Clock): Listen {
  return async ({ port }, accept, isBusy) => new BoardListener(port, accept, isBusy, sockets, clock);
}

export function connectOn(sockets: Sockets, clock: Clock): Connect {
  return async ({ host, port }, accept) => {
    const handle = checked(net.connect(ipv4Of(await resolve(clock, host)) ?? 0, port));
    return new Promise((connected, failed) => {
      const onClosed = (): void => {
        timeout.cancel();
        sockets.close(handle);
        failed(new Error(`cannot connect to ${host}:${port}`));
      };
      const onReady = (): void => {
        timeout.cancel();
        new BoardSocket(handle, sockets).handTo(accept);
        connected();
        // What came with the connection was reported with it.
        sockets.remind(handle);
      };
      const timeout = clock.after(CONNECT_MS, onClosed);
      sockets.watch(handle, { onReady, onClosed });
    });
  };
}
