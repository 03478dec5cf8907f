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
  /** What to tell the user of a silent meter, where the line settings and wiring are not ours. */
  readonly noReply?: string;
  configure(settings: LineSettings): Promise<void>;
  write(bytes: Uint8Array): void;
  /** Hands what has come in to `onData` at once. Only a port that holds bytes back until the line is idle has it. */
  drain?(): void;
  errors?(): UartErrors;
  close(): void;
}

/** For an adapter whose direction RTS switches: that signal's state while we send. */
export type Rts = "on" | "off";

export type OpenSerial = (
  name: string,
  settings: LineSettings,
  listener: SerialListener,
  rts?: Rts,
) => Promise<SerialPort>;

export function characterMs({ baud, parity, stopBits }: LineSettings): number {
  return ((9 + (parity === "none" ? 0 : 1) + stopBits) * 1000) / baud;
}

export function sameSettings(a: LineSettings, b: LineSettings): boolean {
  return a.baud === b.baud && a.parity === b.parity && a.stopBits === b.stopBits;
}

/** As in "19200 8E1". */
/** Stands for the line of a LonWorks bus, which is reached over UDP. */
export const NO_LINE: LineSettings = Object.freeze({ baud: 0, parity: "none", stopBits: 1 });

export function describeSettings({ baud, parity, stopBits }: LineSettings): string {
  return baud === 0 ? "IP-852" : `${baud} 8${parity[0].toUpperCase()}${stopBits}`;
}

export function isModbusTcp(name: string): boolean {
  return name.toLowerCase().startsWith("modbus-tcp:");
}

/** Where a port on the network is: `tcp://host:port` for a serial server, or `modbus-tcp://host`, usually at port 502. */
export function endpointOfPort(name: string): { host: string; port: number } | undefined {
  const match = /^(modbus-)?tcp:\/\/(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?\/?$/i.exec(name);
  const port = Number(match?.[4] ?? (match?.[1] && 502));
  return match && port >= 1 && port <= 65535 ? { host: match[2] ?? match[3], port } : undefined;
}
