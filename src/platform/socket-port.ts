import type { Connect, Endpoint, Socket } from "./network.ts";
import type { SerialListener, SerialPort } from "./serial.ts";

/** How long a byte may be under way through a serial server and the network. */
export const SERVER_LATENCY_MS = 150;
const READ_BYTES = 256;

/** A TCP connection as a serial port. The line settings are the far end's own. */
export async function openSocketPort(
  connect: Connect,
  endpoint: Endpoint,
  listener: SerialListener,
): Promise<SerialPort> {
  let socket: Socket | undefined;
  function close(): void {
    const open = socket;
    socket = undefined;
    open?.close();
  }
  function lose(reason: string): void {
    if (!socket) return;
    close();
    listener.onLost(reason);
  }
  const hearEnd = (): void => lose("the other end closed the connection");
  await connect(endpoint, (opened) => {
    socket = opened;
    return {
      onReady() {
        for (let bytes = socket?.read(READ_BYTES); bytes; bytes = socket?.read(READ_BYTES)) listener.onData(bytes);
      },
      onEnded: hearEnd,
      onClosed: hearEnd,
    };
  });
  if (!socket) throw new Error("the other end closed the connection");
  return {
    latencyMs: SERVER_LATENCY_MS,
    holdsFrames: true,
    configure: () => Promise.resolve(),
    write: (bytes) =>
      socket && socket.room >= bytes.length ? socket.write(bytes) : lose("the other end takes no data"),
    close,
  };
}
