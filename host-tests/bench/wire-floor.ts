// The least time that a poll can take, from the manuals and the protocols. Nothing here comes from src.
import { readFileSync } from "node:fs";

/** `count` values of `size` registers each, one after another. */
const run = (first, size, count = 1) => Array.from({ length: count }, (_, index) => [first + index * size, size]);

// By the manuals' register numbers, which keep function 3's and function 4's far apart.
const IEM50_LIVE = [
  run(3000, 2, 3),
  run(3010, 2),
  run(3020, 2, 7),
  run(3036, 2),
  run(3054, 2, 4),
  run(3084, 2),
  run(3110, 2),
  run(3204, 4),
];
const IEM50_SLOW = [run(50, 20), run(130, 2), run(1637, 1), run(3256, 4), run(3518, 4, 3)];
const IEM55_LIVE = [...IEM50_LIVE, run(3068, 2), run(3076, 2), run(3208, 4), run(3220, 4, 2)];
const IEM55_SLOW = [
  ...IEM50_SLOW,
  ...[run(2004, 2), run(3272, 4), run(3558, 4), run(4191, 1), run(4196, 4, 4), run(8905, 2)],
  ...[run(45005, 1, 2), run(45011, 2), run(45128, 2, 3)],
];
const IE38_LIVE = [
  ...[run(30101, 1), run(30103, 2, 6), run(30115, 1, 3), run(30118, 2, 8), run(30136, 2, 18), run(30172, 1, 4)],
  ...[run(30181, 1, 4), run(30188, 1, 10), run(30200, 1)],
  ...[run(30400, 1, 6), run(30406, 2, 20), run(30446, 1, 16)],
];
const IE38_SLOW = [
  run(30001, 8),
  run(30009, 4),
  run(30013, 1),
  run(30044, 1),
  run(30076, 1),
  run(30079, 1, 2),
  run(30099, 1),
  run(40144, 4),
  run(40421, 4, 20),
];

export const SDM630 = JSON.parse(readFileSync("docs/profiles/sdm630.json", "utf8"));
const sdm630 = (code) =>
  SDM630.registers.filter((row) => row.function === code).map(({ register }) => run(Number(register), 2));

const EM340_LIVE = [
  run(0, 2, 18),
  run(0x28, 2, 3),
  run(0x2e, 1, 4),
  run(0x33, 1),
  run(0x34, 2, 2),
  run(0x40, 2, 5),
  run(0x4e, 2, 2),
];
/** The code at 0x0B must be read alone, so it stands far off here. */
const EM340_SLOW = [run(0x5000, 7), run(0xf00b, 1)];

const REGISTERS = {
  em340: { live: EM340_LIVE, slow: EM340_SLOW, longestRead: 50 },
  iem3x50: { live: IEM50_LIVE, slow: IEM50_SLOW, longestRead: 125 },
  iem3x55: { live: IEM55_LIVE, slow: IEM55_SLOW, longestRead: 125 },
  ie38md: { live: IE38_LIVE, slow: IE38_SLOW, longestRead: 125 },
  sdm630: { live: sdm630(4), slow: sdm630(3), longestRead: SDM630.maxRead },
};

/** Eleven bits a character; 8 bytes of request, 5 around the reply, and 3.5 characters of silence. */
function modbusReadMs(registers, baud, delayMs) {
  return delayMs + ((8 + 5 + 2 * registers + 3.5) * 11_000) / baud;
}

/** Tries every way to cut the values into reads. */
function cheapestReadsMs(values, longestRead, readMs) {
  const cheapest = [0];
  for (const [address, size] of values) {
    const lastReads = values.slice(0, cheapest.length).map(([first]) => address + size - first);
    cheapest.push(
      Math.min(...lastReads.map((length, at) => (length > longestRead ? Infinity : cheapest[at] + readMs(length)))),
    );
  }
  return cheapest.at(-1);
}

/** Each function gives the floor of a live poll and of a full read, and where the protocol has it, one request a value. */
export function modbusFloor(model, baud, delayMs) {
  const { live, slow, longestRead } = REGISTERS[model];
  const readMs = (registers) => modbusReadMs(registers, baud, delayMs);
  const scopes = [live, [...live, ...slow]].map((runs) => runs.flat().sort(([a], [b]) => a - b));
  return {
    floorMs: scopes.map((values) => cheapestReadsMs(values, longestRead, readMs)),
    singlyMs: scopes.map((values) => values.reduce((sumMs, [, size]) => sumMs + readMs(size), 0)),
  };
}

const SHORT_FRAME = 5;
const CONTROL_FRAME = 9;
const ACK = 1;

/** A meter's telegrams are what they are, so their lengths are given. One character of silence goes before a request. */
export function mbusFloor(model, baud, delayMs, telegramBytes) {
  const exchangeMs = (requestBytes, replyBytes) => delayMs + ((1 + requestBytes + replyBytes) * 11_000) / baud;
  const requestBytes = (index) => (model === "le03mb-ct" && index === 1 ? CONTROL_FRAME : SHORT_FRAME);
  const eachMs = telegramBytes.map((bytes, index) => exchangeMs(requestBytes(index), bytes));
  const allMs = eachMs.reduce((sumMs, ms) => sumMs + ms);
  // Only a reset of the link brings an iEM3x35 back to its first telegram without the other two.
  const liveMs = model === "iem3x35" ? exchangeMs(SHORT_FRAME, ACK) + eachMs[0] : allMs;
  return { floorMs: [liveMs, allMs] };
}

const IEM65_OBJECTS = { live: 26, slow: 14 };
/** Header and data CRC, and the network layer's two bytes. */
const MSTP_FRAME = 12;
const MSTP_TOKEN = 8;
/** 40 bit times. */
const MSTP_TURNAROUND = 4;

/**
 * ReadPropertyMultiple takes 9 bytes an object to ask and 16 to answer, and 29 objects fit a reply. With
 * `requestsPerToken` requests sent, the token must go round the meters and back. The simulated meter answers at once.
 */
export function bacnetFloor(baud, meterCount, requestsPerToken) {
  const bytesMs = (bytes) => (bytes * 10_000) / baud;
  const tokenMs = ((meterCount + 1) * bytesMs(MSTP_TOKEN + MSTP_TURNAROUND)) / requestsPerToken;
  const exchangeMs = (bytes) => tokenMs + bytesMs(2 * MSTP_FRAME + MSTP_TURNAROUND + 4 + 3 + bytes);
  const multipleMs = (objects) => exchangeMs((9 + 16) * objects);
  const singleMs = exchangeMs(7 + 14);
  const { live, slow } = IEM65_OBJECTS;
  // The model name with the serial number, and the firmware's version: 18 and 7 characters.
  const identityBytes = 2 * (2 + 7) + 2 * 7 + 18 + 7;
  return {
    floorMs: [multipleMs(live), multipleMs(live) + exchangeMs((9 + 16) * slow + identityBytes)],
    singlyMs: [live * singleMs, (live + slow + 2) * singleMs],
  };
}
