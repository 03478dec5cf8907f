import type { OpenDatagrams } from "../platform/hardware.ts";
import type { DatagramSocket } from "../platform/network.ts";

// The address record of RFC 6762. The SDK's responder cannot be preloaded whole, and throws on a broken packet.

const GROUP = "224.0.0.251";
const PORT = 5353;
const HEADER_BYTES = 12;
const IS_RESPONSE = 0x80;
const POINTER = 0xc0;
const TYPE_A = 1;
const TYPE_ANY = 255;
const CACHE_FLUSH = 0x80;
const TTL_SECONDS = 120;
const ONE_SHOT_TTL_SECONDS = 10;
const MAX_QUESTIONS = 16;
const MAX_NAME_STEPS = 16;

/** Compares without building the name, as most of a network's questions are for others. */
function isNameAt(packet: Uint8Array, start: number, name: string): boolean {
  let at = start;
  let matched = 0;
  for (let step = 0; step < MAX_NAME_STEPS; step++) {
    const length = packet[at];
    if (length >= POINTER) {
      at = ((length - POINTER) << 8) | packet[at + 1];
      continue;
    }
    if (length !== name.charCodeAt(matched++)) return false;
    if (length === 0) return true;
    for (const end = ++at + length; at < end; at++) {
      const byte = packet[at];
      if ((byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte) !== name.charCodeAt(matched++)) return false;
    }
  }
  return false;
}

function asksFor(packet: Uint8Array, name: string): boolean {
  if (packet.length < HEADER_BYTES || packet[2] & IS_RESPONSE) return false;
  let at = HEADER_BYTES;
  for (let left = Math.min(packet[5], MAX_QUESTIONS); left > 0; left--) {
    const start = at;
    while (packet[at] > 0 && packet[at] < POINTER) at += 1 + packet[at];
    at += (packet[at] >= POINTER ? 2 : 1) + 4;
    const type = (packet[at - 4] << 8) | packet[at - 3];
    if ((type === TYPE_A || type === TYPE_ANY) && isNameAt(packet, start, name)) return true;
  }
  return false;
}

/** A plain resolver's `query` gets its id and question back, as from any name server. */
function answerOf(name: string, address: string, query?: Uint8Array): Uint8Array {
  const nameBytes = Array.from(name, (character) => character.charCodeAt(0));
  return Uint8Array.from([
    ...[query?.[0] ?? 0, query?.[1] ?? 0, 0x84, 0, 0, query ? 1 : 0, 0, 1, 0, 0, 0, 0],
    ...(query ? [...nameBytes, 0, TYPE_A, 0, 1] : []),
    ...nameBytes,
    ...[0, TYPE_A, query ? 0 : CACHE_FLUSH, 1, 0, 0, 0, query ? ONE_SHOT_TTL_SECONDS : TTL_SECONDS, 0, 4],
    ...address.split(".").map(Number),
  ]);
}

/** Announces `hostname.local`, and answers for it until the socket is closed. */
export function answerAsHost(open: OpenDatagrams, hostname: string, address: string): DatagramSocket {
  const name = `${String.fromCharCode(hostname.length)}${hostname}\x05local\0`;
  const socket = open(
    PORT,
    (packet, from, fromPort) => {
      if (!asksFor(packet, name)) return;
      if (fromPort === PORT) socket.send(answerOf(name, address), GROUP, PORT);
      else socket.send(answerOf(name, address, packet), from, fromPort);
    },
    GROUP,
  );
  socket.send(answerOf(name, address), GROUP, PORT);
  return socket;
}
