import { setTimeout as sleep } from "node:timers/promises";
import type { SerialPort as Stream } from "serialport";
import { messageOf } from "../../util/errors.ts";
import { characterMs, type LineSettings, type Rts, type SerialListener, type SerialPort } from "../serial.ts";

export interface StreamOptions {
  path: string;
  baudRate: number;
  parity: LineSettings["parity"];
  stopBits: LineSettings["stopBits"];
  autoOpen: false;
}

/** USB adapters hold bytes back, and the host may be busy. */
const LATENCY_MS = 100;

function done(start: (callback: (error: Error | null) => void) => void): Promise<void> {
  return new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())));
}

/**
 * Each call sets all the flags. Low latency, which only Linux has, cuts an FTDI adapter's hold on received bytes from
 * 16 ms to 1; a port without it does not fail.
 */
function setRts(stream: Stream, isOn: boolean): Promise<void> {
  const flags = { rts: isOn, lowLatency: true };
  return done((callback) => stream.set(flags, callback));
}

async function sendWithRts(stream: Stream, bytes: Buffer, wireMs: number, rts: Rts): Promise<void> {
  await setRts(stream, rts === "on");
  const endMs = performance.now() + wireMs;
  await done((callback) => stream.write(bytes, (error) => (error ? callback(error) : stream.drain(callback))));
  // Some USB adapters call their buffer drained while the bytes are still going out.
  while (performance.now() < endMs) await sleep(endMs - performance.now());
  await setRts(stream, rts !== "on");
}

export async function openDevice(
  create: (options: StreamOptions) => Stream,
  path: string,
  settings: LineSettings,
  listener: SerialListener,
  rts?: Rts,
): Promise<SerialPort> {
  let current: Stream | undefined;
  let byteMs = 0;

  async function open(line: LineSettings): Promise<void> {
    const stream = create({
      path,
      baudRate: line.baud,
      parity: line.parity,
      stopBits: line.stopBits,
      autoOpen: false,
    });
    const lose = (error?: Error | null): void => {
      if (stream === current) listener.onLost(error?.message ?? "the device has gone");
    };
    stream.on("error", lose).on("close", lose).on("end", lose);
    await done((callback) => stream.open(callback));
    try {
      // Opening a port turns RTS on, and so it stays unless it switches the direction.
      await setRts(stream, rts !== "on");
    } catch (error) {
      if (rts) {
        await new Promise((resolve) => stream.close(resolve));
        throw new Error(`this port has no RTS signal; remove "rts" from its bus (${messageOf(error)})`);
      }
    }
    current = stream;
    byteMs = characterMs(line);
    stream.on("data", (bytes: Buffer) => listener.onData(bytes));
  }

  function close(): Promise<unknown> {
    const stream = current;
    current = undefined;
    return new Promise((resolve) => (stream ? stream.close(resolve) : resolve(undefined)));
  }

  function write(bytes: Uint8Array): void {
    const stream = current;
    if (!stream || !rts) return void stream?.write(Buffer.from(bytes));
    sendWithRts(stream, Buffer.from(bytes), bytes.length * byteMs, rts).catch(
      (error: unknown) => stream === current && listener.onLost(messageOf(error)),
    );
  }

  await open(settings);
  return {
    latencyMs: LATENCY_MS,
    holdsFrames: false,
    // serialport cannot change the parity of an open port.
    configure: (next) => close().then(() => open(next)),
    write,
    close,
  };
}
