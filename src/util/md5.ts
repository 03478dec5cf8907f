import { viewOf } from "./bytes.ts";
import { constant } from "./constant.ts";

const SHIFTS = /* @__PURE__ */ constant([7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21]);
const SINES = /* @__PURE__ */ sines();

function sines(): readonly number[] {
  return constant(Array.from({ length: 64 }, (_, round) => (Math.abs(Math.sin(round + 1)) * 2 ** 32) | 0));
}

/** RFC 1321, over the pieces in a row. For protocols that prescribe it. */
export function md5(...pieces: readonly Uint8Array[]): Uint8Array {
  const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const padded = new Uint8Array((length + 72) & ~63);
  let end = 0;
  for (const piece of pieces) {
    padded.set(piece, end);
    end += piece.length;
  }
  padded[end] = 0x80;
  const view = viewOf(padded);
  view.setUint32(padded.length - 8, 8 * length, true);
  const state = Int32Array.of(0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476);
  for (let block = 0; block < padded.length; block += 64) mix(state, view, block);
  const digest = new Uint8Array(16);
  for (let word = 0; word < 4; word++) viewOf(digest).setInt32(4 * word, state[word], true);
  return digest;
}

function mix(state: Int32Array, view: DataView, block: number): void {
  let a = state[0];
  let b = state[1];
  let c = state[2];
  let d = state[3];
  for (let round = 0; round < 64; round++) {
    const pass = round >> 4;
    const mixed =
      pass === 0 ? (b & c) | (~b & d) : pass === 1 ? (d & b) | (~d & c) : pass === 2 ? b ^ c ^ d : c ^ (b | ~d);
    const word = pass === 0 ? round : pass === 1 ? 5 * round + 1 : pass === 2 ? 3 * round + 5 : 7 * round;
    const sum = (a + mixed + SINES[round] + view.getInt32(block + 4 * (word & 15), true)) | 0;
    const shift = SHIFTS[4 * pass + (round & 3)];
    a = d;
    d = c;
    c = b;
    b = (b + ((sum << shift) | (sum >>> (32 - shift)))) | 0;
  }
  state[0] += a;
  state[1] += b;
  state[2] += c;
  state[3] += d;
}
