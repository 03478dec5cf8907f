import type { PassThroughConfig } from "../../config/pass-through.ts";
import type { Timer } from "../../platform/clock.ts";
import type { Socket } from "../../platform/network.ts";
import { messageOf } from "../../util/errors.ts";
import { type Client, type Server, serveClients } from "../clients.ts";
import type { Parts } from "../parts.ts";
import type { PassThroughStatus } from "../replies/admin.ts";
import { MbusPassClient } from "./mbus.ts";
import { ModbusPassClient } from "./modbus.ts";
import { Passage, type PassageSite } from "./passage.ts";

/** Each has at most one command waiting, which leaves the bus's queue room for the gateway's own. */
const MAX_CLIENTS = 2;
const LISTEN_RETRY_MS = 10_000;

/** One bus's port. A port that cannot be had stops nothing else, and is tried again. */
export class PassThrough {
  private server: Server | undefined;
  private error: string | undefined;
  private retry: Timer | undefined;
  private isStopped = false;

  constructor(private readonly passage: Passage) {
    this.listen();
  }

  status(): PassThroughStatus {
    const { config, requests, refused } = this.passage;
    const port = this.server?.port ?? config.port;
    return { bus: config.bus, port, write: config.write, requests, refused, error: this.error ?? null };
  }

  stop(): void {
    this.isStopped = true;
    this.retry?.cancel();
    this.server?.close();
  }

  private listen(): void {
    const { passage } = this;
    const { platform, events } = passage.site;
    const Kind = passage.bus.config.protocol === "mbus" ? MbusPassClient : ModbusPassClient;
    const create = (socket: Socket, clients: Client[]): Client => new Kind(socket, clients, passage);
    serveClients(platform, passage.config, create, MAX_CLIENTS).then(
      (server) => {
        this.server = server;
        this.error = undefined;
        if (this.isStopped) server.close();
      },
      (error: unknown) => {
        if (this.isStopped) return;
        if (!this.error) events.add(`the pass-through of bus ${passage.config.bus} ${messageOf(error)}`);
        this.error = messageOf(error);
        this.retry = platform.clock.after(LISTEN_RETRY_MS, () => this.listen());
      },
    );
  }
}

export function startPassThroughs(
  site: Parts<"buses"> & PassageSite,
  entries: readonly PassThroughConfig[] = [],
): PassThrough[] {
  return site.buses.flatMap((bus) => {
    const config = entries.find((entry) => entry.bus === bus.config.name);
    return config ? [new PassThrough(new Passage(site, bus, config))] : [];
  });
}
