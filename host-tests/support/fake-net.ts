// The board's native sockets, as strict as their C, and the far ends that tests hold.

import { dotted, ipv4Of } from "../../src/util/addresses.ts";

const [READY, ENDED, LOST] = [1, 2, 4];
const WRITE_BYTES = 1436;
const WINDOW_BYTES = 2880;
const MAX_SOCKETS = 40;
const [EADDRINUSE, ENFILE, EWOULDBLOCK] = [112, 23, 11];

/** What the board holds a handle of. It hears of input once, and again only after it has read. */
class Endpoint {
  handle;
  hasInput = false;
  isReleased = false;

  constructor(readonly run) {}

  report(event) {
    this.run.after(
      0,
      () => this.handle === undefined || this.isReleased || this.run.onSocketEvent(this.handle, event),
    );
  }

  offer(isWaiting) {
    if (isWaiting && !this.hasInput && this.handle !== undefined) this.report(READY);
    this.hasInput = isWaiting && this.handle !== undefined;
  }

  release() {
    this.isReleased = true;
  }
}

/** A TCP connection. Tests use `send`, `received`, `end`, `reset` and `closed`, as with the simulator's client. */
export class Connection extends Endpoint {
  onWritten = () => {};
  onReleased = () => {};
  isOpen = false;
  private toBoard = [];
  private fromBoard = [];
  private hasEnded = false;
  private wasReset = false;

  constructor(
    run,
    readonly address,
    readonly port = 0,
  ) {
    super(run);
  }

  get closed() {
    return (this.isReleased || this.run.hasEnded) && this.fromBoard.length === 0;
  }

  open() {
    this.isOpen = true;
    this.report(READY);
    this.look();
  }

  send(bytes) {
    for (const byte of bytes) this.toBoard.push(byte);
    this.look();
  }

  received() {
    if (this.fromBoard.length > WINDOW_BYTES) this.report(READY);
    return Uint8Array.from(this.fromBoard.splice(0));
  }

  end() {
    this.hasEnded = true;
    this.look();
  }

  reset() {
    this.wasReset = true;
    this.toBoard = [];
    this.report(LOST);
  }

  room() {
    return this.isOpen && !this.wasReset ? WRITE_BYTES - Math.max(0, this.fromBoard.length - WINDOW_BYTES) : 0;
  }

  read(limit) {
    const bytes = this.hasInput ? this.toBoard.splice(0, Math.min(limit, 1472)) : [];
    this.hasInput = false;
    this.look();
    return bytes.length > 0 ? Uint8Array.from(bytes).buffer : undefined;
  }

  write(bytes) {
    if (this.wasReset || this.run.hasEnded) return;
    if (bytes.length > this.room()) this.run.misuse("a write of more than the room");
    this.fromBoard.push(...bytes);
    this.onWritten();
  }

  release() {
    super.release();
    this.onReleased();
  }

  private look() {
    if (!this.isOpen || this.wasReset) return;
    this.offer(this.toBoard.length > 0);
    if (!this.hasEnded || this.hasInput) return;
    this.hasEnded = false;
    this.report(ENDED);
  }

  /** As lwIP, which drops one that was reset while it waited. */
  get isAcceptable() {
    return !this.wasReset;
  }
}

class Listener extends Endpoint {
  readonly waiting = [];

  constructor(
    run,
    readonly port,
  ) {
    super(run);
    if (!run.hasEnded) run.listeners.set(port, this);
  }

  release() {
    super.release();
    this.run.listeners.delete(this.port);
  }
}

class DatagramSocket extends Endpoint {
  address;
  private packets = [];

  constructor(
    run,
    readonly localPort,
  ) {
    super(run);
    run.datagramSockets.add(this);
  }

  deliver(bytes, address, port) {
    this.packets.push({ bytes, address, port });
    this.offer(true);
  }

  read() {
    const { bytes, ...from } = this.packets.shift() ?? {};
    Object.assign(this, from, { hasInput: false });
    this.offer(this.packets.length > 0);
    return bytes?.length > 0 ? Uint8Array.from(bytes).buffer : undefined;
  }

  release() {
    super.release();
    this.run.datagramSockets.delete(this);
  }
}

/** A client's connection to the board. */
export function connect(run, port, address = "192.168.1.9") {
  const listener = run.listeners.get(port);
  if (!listener) throw new Error(`nothing listens on port ${port}`);
  const connection = new Connection(run, address);
  listener.waiting.push(connection);
  listener.offer(true);
  return connection;
}

/** "metergate/net". The board's `dial` is given each connection that it makes, to open or to reset. */
export function netModule(board) {
  function adopt(endpoint) {
    const { sockets } = board.run;
    const handle = Array.from({ length: MAX_SOCKETS }).findIndex((_, at) => !sockets.has(at));
    if (handle < 0) return -ENFILE;
    sockets.set(handle, Object.assign(endpoint, { handle }));
    return handle;
  }
  function of(handle) {
    if (!board.run.sockets.has(handle)) board.run.misuse(`a call on the closed socket ${handle}`);
    return board.run.sockets.get(handle);
  }
  return {
    start: (onSocketEvent) => Object.assign(board.run, { onSocketEvent }),
    listen: (port) => (board.run.listeners.has(port) ? -EADDRINUSE : adopt(new Listener(board.run, port))),
    accept(handle) {
      const listener = of(handle);
      const connection = listener.waiting.shift();
      listener.hasInput = false;
      listener.offer(listener.waiting.length > 0);
      const accepted = connection?.isAcceptable ? adopt(connection) : -EWOULDBLOCK;
      if (accepted >= 0) connection.open();
      else connection?.release();
      return accepted;
    },
    connect(address, port) {
      const connection = new Connection(board.run, dotted(address), port);
      const handle = adopt(connection);
      if (handle >= 0) board.dial?.(connection);
      return handle;
    },
    openDatagrams: (port) => adopt(new DatagramSocket(board.run, port)),
    read: (handle, limit) => of(handle).read(limit),
    peerAddress: (handle) => ipv4Of(of(handle).address),
    peerPort: (handle) => of(handle).port,
    room: (handle) => of(handle).room(),
    write: (handle, bytes) => of(handle).write(bytes),
    sendTo: (handle, bytes, address, port) =>
      board.onDatagram(Buffer.from(bytes), dotted(address), port, of(handle)),
    close(handle) {
      of(handle).release();
      board.run.sockets.delete(handle);
    },
    beginLookup(name) {
      if (board.run.lookup !== undefined) return false;
      board.run.lookup = name;
      return true;
    },
    takeLookup() {
      const address = ipv4Of(board.hosts[board.run.lookup] ?? "") ?? 0;
      board.run.lookup = undefined;
      return address;
    },
  };
}
