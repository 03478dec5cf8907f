import { hexByte, viewOf } from "./bytes.ts";
import { constant } from "./constant.ts";

// FIPS 180-4. The libraries keep their scratch arrays in the module, where XS's preload makes them read-only.

const BLOCK_BYTES = 64;

function rootFractions(count: number, root: (prime: number) => number): readonly number[] {
  const primes: number[] = [];
  for (let number = 2; primes.length < count; number++) {
    if (primes.every((prime) => number % prime !== 0)) primes.push(number);
  }
  return constant(primes.map((prime) => ((root(prime) % 1) * 2 ** 32) | 0));
}

const INITIAL = /* @__PURE__ */ rootFractions(8, Math.sqrt);
const ROUND_CONSTANTS = /* @__PURE__ */ rootFractions(64, Math.cbrt);

function rotate(word: number, bits: number): number {
  return (word >>> bits) | (word << (32 - bits));
}

function compress(state: Int32Array, block: DataView): void {
  const words = new Int32Array(64);
  let [a, b, c, d, e, f, g, h] = state;
  for (let round = 0; round < 64; round++) {
    if (round < 16) words[round] = block.getInt32(4 * round);
    else {
      const far = words[round - 15];
      const near = words[round - 2];
      const mixed =
        (rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3)) + (rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10));
      words[round] = words[round - 16] + words[round - 7] + mixed;
    }
    const first =
      h +
      (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) +
      ((e & f) ^ (~e & g)) +
      ROUND_CONSTANTS[round] +
      words[round];
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g;
    g = f;
    f = e;
    e = (d + first) | 0;
    d = c;
    c = b;
    b = a;
    a = (first + second) | 0;
  }
  [a, b, c, d, e, f, g, h].forEach((word, index) => {
    state[index] += word;
  });
}

/** In lower-case hex. @twin */
export function sha256(message: Uint8Array): string {
  const padded = new Uint8Array(Math.ceil((message.length + 9) / BLOCK_BYTES) * BLOCK_BYTES);
  padded.set(message);
  padded[message.length] = 0x80;
  viewOf(padded).setUint32(padded.length - 4, 8 * message.length);
  const state = Int32Array.from(INITIAL);
  for (let at = 0; at < padded.length; at += BLOCK_BYTES)
    compress(state, new DataView(padded.buffer, at, BLOCK_BYTES));
  let hex = "";
  for (const word of state) for (let shift = 24; shift >= 0; shift -= 8) hex += hexByte((word >>> shift) & 0xff);
  return hex.toLowerCase();
}
