import type { Timer } from "../platform/clock.ts";
import type { Endpoint, Listening, Socket, SocketListener } from "../platform/network.ts";
import type { Platform } from "../platform/platform.ts";
import { isListed } from "../util/addresses.ts";
import { constant } from "../util/constant.ts";
import { DataLost, InputError, messageOf } from "../util/errors.ts";

/** One connection to a server. A bug in serving it closes that connection only. */
export abstract class Client implements SocketListener {
  /** When the client last made progress. */
  activeAtMs: number;
  protected hasEnded = false;
  protected isClosed = false;
  private resumption: Timer | undefined;

  constructor(
    protected readonly socket: Socket,
    protected readonly platform: Platform,
    private readonly clients: Client[],
  ) {
    this.activeAtMs = platform.clock.monotonicMs();
  }

  get remoteAddress(): string | undefined {
    return this.socket.remoteAddress;
  }

  /** Does a bounded amount of work. True if more could be done at once. */
  protected abstract serve(): boolean;

  onReady(): void {
    if (this.isClosed || this.resumption) return;
    try {
      if (this.serve()) this.resume();
    } catch (error) {
      this.platform.log(
        `${error instanceof DataLost ? "a download was cut" : "bug in serving a client"}: ${messageOf(error)}`,
      );
      this.close();
    }
  }

  /** Serves again in the next turn. */
  protected resume(): void {
    if (this.isClosed) return;
    this.resumption ??= this.platform.clock.after(0, () => {
      this.resumption = undefined;
      this.onReady();
    });
  }

  onEnded(): void {
    this.hasEnded = true;
    this.onReady();
  }

  onClosed(): void {
    this.close();
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.resumption?.cancel();
    this.clients.splice(this.clients.indexOf(this), 1);
    this.socket.close();
  }
}

export interface Entrance extends Endpoint {
  /** The addresses and subnets that may connect. Without any, all may. */
  readonly allow?: readonly string[];
}

export interface Server extends Listening {
  /** Listens elsewhere from now on, and keeps the clients that are still allowed. If that fails, it stays as it was. */
  move(entrance: Entrance): Promise<void>;
}

/** A client that has made no progress for this long is not in the middle of a request. */
const IDLE_MS = 500;
const TURNED_AWAY: SocketListener = constant({ onReady() {}, onEnded() {}, onClosed() {} });

function admits({ allow }: Entrance, remoteAddress: string | undefined): boolean {
  return !allow?.length || isListed(remoteAddress, allow);
}

type CreateClient = (socket: Socket, clients: Client[]) => Client;

/** When every slot is taken, the client that has been idle longest makes room, but never for a stranger. */
class ClientServer implements Server {
  private readonly clients: Client[] = [];
  private listening: Listening | undefined;

  constructor(
    private readonly platform: Platform,
    private entrance: Entrance,
    private readonly create: CreateClient,
    private readonly maxClients: number,
  ) {}

  get port(): number {
    return this.listening?.port ?? 0;
  }

  async listen(endpoint: Endpoint): Promise<void> {
    this.listening = await this.platform.listen(endpoint, this.accept.bind(this), this.isBusy.bind(this));
  }

  async move(next: Entrance): Promise<void> {
    const { host, port } = this.entrance;
    if (next.host !== host || next.port !== port) {
      this.listening?.close();
      try {
        await this.listen(next);
      } catch (error) {
        await this.listen({ host, port: this.port });
        throw new InputError(messageOf(error));
      }
    }
    this.entrance = next;
    for (const client of [...this.clients]) if (!admits(next, client.remoteAddress)) client.close();
  }

  close(): void {
    this.listening?.close();
    for (const client of [...this.clients]) client.close();
  }

  private isBusy(): boolean {
    const idleSinceMs = this.platform.clock.monotonicMs() - IDLE_MS;
    return (
      this.clients.length >= this.maxClients && this.clients.every(({ activeAtMs }) => activeAtMs > idleSinceMs)
    );
  }

  private accept(socket: Socket): SocketListener {
    const { clients } = this;
    if (!admits(this.entrance, socket.remoteAddress)) {
      socket.close();
      return TURNED_AWAY;
    }
    if (clients.length >= this.maxClients) clients.reduce((a, b) => (b.activeAtMs < a.activeAtMs ? b : a)).close();
    const client = this.create(socket, clients);
    clients.push(client);
    return client;
  }
}

export async function serveClients(
  platform: Platform,
  entrance: Entrance,
  create: CreateClient,
  maxClients = platform.maxClients,
): Promise<Server> {
  const server = new ClientServer(platform, entrance, create, maxClients);
  await server.listen(entrance);
  return server;
}
