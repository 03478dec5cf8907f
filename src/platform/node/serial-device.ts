import type { SerialPort as Stream } from "serialport";
import type { LineSettings, SerialListener, SerialPort } from "../serial.ts";

export interface StreamOptions {
  path: string;
  baudRate: number;
  parity: LineSettings["parity"];
  stopBits: LineSettings["stopBits"];
  autoOpen: false;
}

/** USB adapters hold bytes back, and the host may be busy. */
const LATENCY_MS = 100;

export async function openDevice(
  create: (options: StreamOptions) => Stream,
  path: string,
  settings: LineSettings,
  listener: SerialListener,
): Promise<SerialPort> {
  let current: Stream | undefined;

  async function open({ baud, parity, stopBits }: LineSettings): Promise<void> {
    const stream = create({ path, baudRate: baud, parity, stopBits, autoOpen: false });
    const lose = (error?: Error | null): void => {
      if (stream === current) listener.onLost(error?.message ?? "the device has gone");
    };
    stream.on("error", lose).on("close", lose).on("end", lose);
    await new Promise<void>((resolve, reject) => stream.open((error) => (error ? reject(error) : resolve())));
    current = stream;
    stream.on("data", (bytes: Buffer) => listener.onData(bytes));
  }

  function close(): Promise<unknown> {
    const stream = current;
    current = undefined;
    return new Promise((resolve) => (stream ? stream.close(resolve) : resolve(undefined)));
  }

  await open(settings);
  return {
    latencyMs: LATENCY_MS,
    holdsFrames: false,
    // serialport cannot change the parity of an open port.
    configure: (next) => close().then(() => open(next)),
    write: (bytes) => current?.write(Buffer.from(bytes)),
    close,
  };
}
