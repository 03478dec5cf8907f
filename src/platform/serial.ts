export type Parity = "none" | "even" | "odd";

/** There are always eight data bits. */
export interface LineSettings {
  readonly baud: number;
  readonly parity: Parity;
  readonly stopBits: 1 | 2;
}

export interface SerialListener {
  /** The bytes are valid only during the call. */
  onData(bytes: Uint8Array): void;
  /** The last byte written has left the wire. Only a UART of our own can tell. */
  onSent?(): void;
  /** The port failed and is closed. */
  onLost(reason: string): void;
}

/** What a UART has counted since it was opened. */
export interface UartErrors {
  readonly parity: number;
  readonly framing: number;
  readonly overrun: number;
}

export interface SerialPort {
  /** How long a byte may be under way between the wire and us. */
  readonly latencyMs: number;
  /** A serial server may hold a frame back until its last byte. */
  readonly holdsFrames: boolean;
  configure(settings: LineSettings): Promise<void>;
  write(bytes: Uint8Array): void;
  /** Hands what has come in to `onData` at once. Only a port that holds bytes back until the line is idle has it. */
  drain?(): void;
  errors?(): UartErrors;
  close(): void;
}

export type OpenSerial = (name: string, settings: LineSettings, listener: SerialListener) => Promise<SerialPort>;

export function characterMs({ baud, parity, stopBits }: LineSettings): number {
  return ((9 + (parity === "none" ? 0 : 1) + stopBits) * 1000) / baud;
}

export function sameSettings(a: LineSettings, b: LineSettings): boolean {
  return a.baud === b.baud && a.parity === b.parity && a.stopBits === b.stopBits;
}

/** As in "19200 8E1". */
export function describeSettings({ baud, parity, stopBits }: LineSettings): string {
  return `${baud} 8${parity[0].toUpperCase()}${stopBits}`;
}

/** The host and port of a `tcp://host:port` name. */
export function serialServerOf(name: string): { host: string; port: number } | undefined {
  const match = /^tcp:\/\/(?:\[([0-9a-f:.]+)\]|([\w.-]+)):(\d{1,5})\/?$/i.exec(name);
  const port = Number(match?.[3]);
  return match && port >= 1 && port <= 65535 ? { host: match[1] ?? match[2], port } : undefined;
}
