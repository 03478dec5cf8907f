/** A TCP connection. Data stays with the platform until it is read, so a busy server holds its client back. */
export interface Socket {
  readonly remoteAddress?: string;
  /** Up to `limit` of the bytes that wait, or undefined if none do. */
  read(limit: number): Uint8Array | undefined;
  /** How many bytes `write` takes now. */
  readonly room: number;
  /** Takes at most `room` bytes, and copies them. */
  write(bytes: Uint8Array): void;
  /** Sends what was written, then closes. The listener hears no more. */
  close(): void;
}

export interface SocketListener {
  /** There may be bytes to read, or more room. */
  onReady(): void;
  /** The peer has sent its last byte, but may still be reading. */
  onEnded(): void;
  onClosed(): void;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface Listening {
  readonly port: number;
  close(): void;
}

/** While `isBusy`, a platform with few sockets lets newcomers wait a little before it hands them over. */
export type Listen = (
  endpoint: Endpoint,
  accept: (socket: Socket) => SocketListener,
  isBusy?: () => boolean,
) => Promise<Listening>;

/** Hands the connection to `accept` once it is made, or rejects with the reason. */
export type Connect = (endpoint: Endpoint, accept: (socket: Socket) => SocketListener) => Promise<void>;

export interface DatagramSocket {
  /** To an IPv4 address. With no route or no buffer it is lost, as any datagram may be. */
  send(bytes: Uint8Array, address: string, port: number): void;
  /** Of the subnets that it is in, where the platform knows them. */
  broadcastAddresses?(): readonly string[];
  close(): void;
}

export type OnDatagram = (bytes: Uint8Array, address: string, port: number) => void;

/** A UDP port, on every interface of a board. Rejects with the reason if it cannot be had. */
export type BindDatagrams = (
  endpoint: Endpoint & { readonly hearsBroadcasts?: boolean },
  onDatagram: OnDatagram,
) => Promise<DatagramSocket & Listening>;
