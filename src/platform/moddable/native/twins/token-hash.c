// The twin of util/sha256.ts, after FIPS 180-4. Every request with a token needs it.

#include "twin.h"

#define BLOCK_BYTES 64

static const uint32_t INITIAL[8] = {
	0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

static const uint32_t ROUND_CONSTANTS[64] = {
	0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
	0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
	0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
	0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
	0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
	0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
	0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
	0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

static uint32_t rotate(uint32_t word, int bits)
{
	return word >> bits | word << (32 - bits);
}

// The message goes on with a 1 bit, zeros, and its length in bits.
static uint8_t paddedByte(Bytes message, int paddedLength, int at)
{
	if (at <= message.length)
		return at < message.length ? message.at[at] : 0x80;
	return at < paddedLength - 4 ? 0 : (8u * message.length) >> 8 * (paddedLength - 1 - at);
}

// The first 16 of `words` are the block.
static void compress(uint32_t state[8], uint32_t words[64])
{
	uint32_t v[8];
	memcpy(v, state, sizeof(v));
	for (int round = 0; round < 64; round++) {
		if (round >= 16) {
			uint32_t far = words[round - 15], near = words[round - 2];
			words[round] = words[round - 16] + words[round - 7] + (rotate(far, 7) ^ rotate(far, 18) ^ far >> 3)
				+ (rotate(near, 17) ^ rotate(near, 19) ^ near >> 10);
		}
		uint32_t a = v[0], e = v[4];
		uint32_t first = v[7] + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & v[5]) ^ (~e & v[6]))
			+ ROUND_CONSTANTS[round] + words[round];
		uint32_t second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & v[1]) ^ (a & v[2]) ^ (v[1] & v[2]));
		memmove(v + 1, v, 7 * sizeof(*v));
		v[4] += first;
		v[0] = first + second;
	}
	for (int at = 0; at < 8; at++)
		state[at] += v[at];
}

TWIN(sha256)
{
	Bytes message = twinBytes(call, 0);
	int paddedLength = (message.length + 8) / BLOCK_BYTES * BLOCK_BYTES + BLOCK_BYTES;
	uint32_t state[8];
	memcpy(state, INITIAL, sizeof(state));
	for (int start = 0; start < paddedLength; start += BLOCK_BYTES) {
		uint32_t words[64] = {0};
		for (int at = 0; at < BLOCK_BYTES; at++)
			words[at / 4] = words[at / 4] << 8 | paddedByte(message, paddedLength, start + at);
		compress(state, words);
	}
	char *hex = twinReturnRoom(call, 64);
	for (int at = 0; at < 64; at++)
		hex[at] = "0123456789abcdef"[state[at / 8] >> (28 - 4 * (at % 8)) & 15];
}
