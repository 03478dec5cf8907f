import net from "metergate/net";
import type { SocketListener } from "../network.ts";

const READY = 1;
const ENDED = 2;

export type Watcher = Pick<SocketListener, "onReady"> & Partial<SocketListener>;

/** Hands each socket's events to its watcher, one a turn. */
export class Sockets {
  private readonly watchers: (Watcher | undefined)[] = [];

  constructor() {
    net.start(this.dispatch.bind(this));
  }

  watch(handle: number, watcher: Watcher): void {
    this.watchers[handle] = watcher;
  }

  close(handle: number): void {
    this.watchers[handle] = undefined;
    net.close(handle);
  }

  remind(handle: number): void {
    this.watchers[handle]?.onReady();
  }

  private dispatch(handle: number, event: number): void {
    if (event === READY) this.remind(handle);
    else if (event === ENDED) this.watchers[handle]?.onEnded?.();
    else this.watchers[handle]?.onClosed?.();
  }
}

export function checked(handle: number): number {
  if (handle < 0) throw new Error(`no socket can be opened (errno ${-handle})`);
  return handle;
}
