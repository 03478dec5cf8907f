import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { twinsIn } from "../../../boards/tools/twins.js";
import { bytesAsText, textAsBytes } from "../../../src/billing/freezing/packed-text.ts";
import { bitsAt, zerosAt } from "../../../src/billing/ledger/bits.ts";
import { cellValue, hasTiers, nextChangedCell, storeCells, WIDTHS } from "../../../src/live/readings/cells.ts";
import { Layout } from "../../../src/live/readings/layout.ts";
import { decodeLeaders } from "../../../src/meters/profile/decode.ts";
import { clearValues, setValue, signFactors } from "../../../src/meters/shared/reading.ts";
import {
  decodeSteps,
  FLOAT,
  FORMATS,
  KILO_FLOAT,
  OWN_DECODER,
  stepOf,
} from "../../../src/meters/shared/register-formats.ts";
import { isErased } from "../../../src/platform/flash.ts";
import { echoEnd } from "../../../src/protocols/line/reception.ts";
import * as dataField from "../../../src/protocols/mbus/data-field.ts";
import { longFrame, longFrameStart } from "../../../src/protocols/mbus/frame.ts";
import { hasShape } from "../../../src/protocols/mbus/shape.ts";
import { replyLength, replyStart, rtuFrame, writeReadRequest } from "../../../src/protocols/modbus/rtu.ts";
import { jsonMembers, jsonNames, labelText, sampleLines } from "../../../src/serve/formats/cell-text.ts";
import { followRecords } from "../../../src/storage/journal.ts";
import { matchLength, viewOf } from "../../../src/util/bytes.ts";
import { byteSum, crc16, crc32 } from "../../../src/util/crc.ts";
import { numberText, tidyFloat32 } from "../../../src/util/numbers.ts";
import { sha256 } from "../../../src/util/sha256.ts";
import { PROFILE_CALLS } from "./profile-calls.ts";
import { assertSameAsTwin, assertTwinRefuses, compared, TWINS_IN_C } from "./twins-rig.ts";

const upTo = (max) => fc.integer({ min: 0, max });
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: "max" });
/** Few different bytes, so that patterns are found in them. */
const samey = (maxLength) => fc.uint8Array({ max: 1, maxLength, size: "max" });
const decimal = fc
  .tuple(fc.integer({ min: -99_999_999, max: 99_999_999 }), upTo(8), upTo(14))
  .map(([digits, cut, places]) => Math.trunc(digits / 10 ** cut) / 10 ** places);
const EDGES = [
  0,
  -0,
  Number.NaN,
  Infinity,
  -Infinity,
  1e-6,
  1e-7,
  1e15,
  1e21,
  2 ** 31,
  2 ** 32,
  2 ** 53,
  0.1 + 0.2,
];
const anyNumber = fc.oneof(decimal, fc.maxSafeInteger(), fc.double(), fc.float(), fc.constantFrom(...EDGES));
const columnOf = (item) => fc.array(item, { minLength: WIDTHS.length, maxLength: WIDTHS.length });
const values = columnOf(fc.oneof(anyNumber, fc.constant(Number.NaN))).map((list) => Float64Array.from(list));
const tiers = columnOf(fc.constantFrom(0, 0, 1, 2)).map((list) => Uint8Array.from(list));
const anyId = upTo(WIDTHS.length - 1);

/** A layout's second row, filled: its places, widths, cells and offset. */
const row = fc.tuple(tiers, values).map(([own, stored]) => {
  const layout = new Layout(own, undefined, "");
  const offset = layout.takeRow() + layout.takeRow();
  layout.store(offset, stored, true);
  return [layout.places, WIDTHS, layout.cells, offset];
});
const withRow = (...rest) => fc.tuple(row, ...rest).map(([first, ...others]) => [...first, ...others]);

test("bits, and bytes as text", () => {
  const sparse = fc.oneof(fc.constant(0), fc.constant(0), upTo(255));
  const nine = fc.array(sparse, { minLength: 9, maxLength: 9 }).map((list) => Uint8Array.from(list));
  for (const read of [bitsAt, zerosAt]) {
    assertSameAsTwin(read, fc.tuple(nine, upTo(19), upTo(53)));
    assertSameAsTwin(read, [[new Uint8Array(0), 0, 0]]);
    assertTwinRefuses(read, new Uint8Array(2), 9, 8);
    assertTwinRefuses(read, new Uint8Array(2), -1, 1);
  }
  const lists = fc.array(sparse, { maxLength: 40 });
  assertSameAsTwin(bytesAsText, fc.tuple(lists));
  assertSameAsTwin(textAsBytes, fc.tuple(lists.map(bytesAsText), bytes(50)));
});

test("a journal's records", () => {
  const piece = fc.oneof(samey(60), bytes(8), fc.constant(new Uint8Array(60)));
  const bounds = fc
    .oneof(upTo(4096), fc.integer({ min: 4050, max: 4096 }))
    .map((at) => new Uint16Array(14).fill(at));
  assertSameAsTwin(followRecords, fc.tuple(piece, bounds, upTo(3)));
  assertTwinRefuses(followRecords, new Uint8Array(60), new Uint16Array(2), 0);
});

test("checksums", () => {
  const stretch = bytes(300).chain((all) => fc.tuple(fc.constant(all), upTo(all.length), upTo(all.length)));
  assertSameAsTwin(crc16, stretch);
  assertSameAsTwin(byteSum, stretch);
  assertSameAsTwin(crc32, fc.oneof(fc.tuple(bytes(300)), fc.tuple(bytes(20), upTo(0xffffffff))));
  assertSameAsTwin(sha256, fc.tuple(bytes(200)));
  assertSameAsTwin(isErased, fc.tuple(fc.uint8Array({ min: 254, maxLength: 4 })), 100);
  assertTwinRefuses(crc16, new Uint8Array(4), 2, 5);
  assertTwinRefuses(byteSum, new Uint8Array(4), -1, 2);
});

test("echoes and requests", () => {
  assertSameAsTwin(matchLength, fc.tuple(samey(8), upTo(9), samey(6)));
  assertSameAsTwin(echoEnd, fc.tuple(samey(9), samey(5)));
  const frame = fc.uint8Array({ minLength: 8, maxLength: 8 });
  assertSameAsTwin(writeReadRequest, fc.tuple(frame, upTo(247), upTo(4), upTo(0xffff), upTo(125)));
  assertTwinRefuses(writeReadRequest, new Uint8Array(7), 1, 3, 0, 1);
});

test("Modbus replies, whole, cut short, damaged and among noise", () => {
  const PDUS = [
    [
      [3, 0, 9, 0, 2],
      [3, 4, 1, 3, 4, 1],
    ],
    [
      [4, 0, 9, 0, 1],
      [0x84, 2],
    ],
    [
      [16, 0, 1, 0, 1, 2, 0, 5],
      [16, 0, 1, 0, 1],
    ],
    [
      [43, 14, 2, 0],
      [43, 14, 2, 2, 0, 0, 2, 0, 2, 65, 66, 1, 1, 67],
    ],
  ];
  const noise = fc.array(fc.constantFrom(1, 3, 4, 43, 0x83, 0), { maxLength: 4 });
  const heard = fc.tuple(fc.constantFrom(...PDUS), noise, noise, upTo(60), upTo(60), upTo(4));
  const calls = heard.map(([[request, reply], before, after, flipped, kept, at]) => {
    const received = Uint8Array.from([...before, ...rtuFrame(1, reply), ...after]).slice(0, kept);
    received[flipped] ^= 0x80;
    return [rtuFrame(1, request), received, at];
  });
  assertSameAsTwin(replyStart, calls, 5000);
  assertSameAsTwin(replyLength, calls, 5000);
});

test("M-Bus frames, whole, cut short, damaged and among noise", () => {
  const noise = fc.array(fc.constantFrom(0x68, 0x68, 3, 2, 0x16), { maxLength: 5 });
  const heard = fc.tuple(noise, noise, noise, upTo(50), upTo(50), upTo(6));
  const calls = heard.map(([before, data, after, flipped, kept, from]) => {
    const received = Uint8Array.from([...before, ...longFrame(8, 1, 0x72, data), ...after]).slice(0, kept);
    received[flipped] ^= 0x80;
    return [received, from];
  });
  assertSameAsTwin(longFrameStart, calls, 5000);
});

test("M-Bus shapes and counts", () => {
  const { readCount, NO_COUNT, SIGNED, UNSIGNED, DECIMAL } = dataField;
  assertSameAsTwin(hasShape, fc.tuple(samey(9), samey(5)));
  const edgy = fc.oneof(fc.constantFrom(0, 0, 0xff, 0x80, 0x99, 0xf1, 0x7f), upTo(255));
  const frame = fc.array(edgy, { minLength: 11, maxLength: 11 }).map((list) => Uint8Array.from(list));
  const length = fc.integer({ min: 1, max: 8 });
  assertSameAsTwin(
    readCount,
    fc.tuple(frame, upTo(2), length, fc.constantFrom(NO_COUNT, SIGNED, UNSIGNED, DECIMAL)),
    20_000,
  );
  assertSameAsTwin(readCount, fc.tuple(frame, upTo(7), fc.constant(4), fc.constant(dataField.FLOAT)));
  assertTwinRefuses(readCount, new Uint8Array(4), 2, 4, SIGNED);
});

test("numbers", () => {
  const nearPowers = fc
    .tuple(fc.integer({ min: -9, max: 10 }), fc.integer({ min: -9, max: 9 }))
    .map(([exponent, steps]) => 10 ** exponent * (1 + steps * 2 ** -24));
  // The last digit of these is a half, which JavaScript rounds up.
  const ties = upTo(2 ** 22).map((steps) => steps / 8);
  const float32 = fc.oneof(anyNumber, nearPowers, ties).map(Math.fround);
  assertSameAsTwin(tidyFloat32, fc.tuple(float32), 20_000);
  assertSameAsTwin(tidyFloat32, fc.tuple(fc.double()));
  assertSameAsTwin(numberText, fc.tuple(fc.oneof(anyNumber, float32.map(tidyFloat32))), 20_000);
});

test("a reading", () => {
  assertSameAsTwin(clearValues, fc.tuple(values, tiers), 5);
  assertSameAsTwin(setValue, fc.tuple(values, tiers, upTo(2), anyId, anyNumber), 200);
  const eight = fc.array(fc.constantFrom(0, -0, 0.5, -0.5, 1, -1.5, Number.NaN), { minLength: 8, maxLength: 8 });
  assertSameAsTwin(
    signFactors,
    eight.map((list) => [Float64Array.from(list), 0, 4]),
  );
  assertTwinRefuses(setValue, new Float64Array(2), new Uint8Array(2), 1, 2, 0);
});

test("registers, in every format", () => {
  const step = fc.tuple(upTo(4), upTo(FORMATS.length - 1), upTo(7), fc.boolean());
  const steps = fc.array(
    fc.oneof(
      { weight: 8, arbitrary: step.map(([at, ...rest]) => stepOf(65_000 + at, ...rest)) },
      fc.constant(OWN_DECODER),
    ),
    { minLength: 6, maxLength: 6 },
  );
  // Engines differ in the last bit of the powers of ten above 10^22, which no meter uses.
  const byte = fc.integer({ min: -22, max: 22 });
  const register = fc.tuple(fc.oneof(byte, fc.constant(0)), upTo(255));
  const view = fc.array(register, { minLength: 8, maxLength: 8 }).map((all) => viewOf(Uint8Array.from(all.flat())));
  const calls = fc.tuple(view, steps, upTo(2), upTo(6));
  assertSameAsTwin(
    decodeSteps,
    calls.map(([registers, ...rest]) => [new Float64Array(8), new Uint8Array(8), registers, 65_000, ...rest]),
    10_000,
  );
  const floats = fc.tuple(decimal, fc.constantFrom(FLOAT, KILO_FLOAT)).map(([value, { format }]) => {
    const registers = viewOf(new Uint8Array(4));
    registers.setFloat32(0, value);
    return [new Float64Array(1), new Uint8Array(1), registers, 0, [stepOf(0, format, 0, false)], 0, 1];
  });
  assertSameAsTwin(decodeSteps, floats);
  assertTwinRefuses(decodeSteps, new Float64Array(1), new Uint8Array(1), viewOf(new Uint8Array(2)), 0, [1], 0, 1);
});

test("a profile's rows", () => {
  assertSameAsTwin(decodeLeaders, PROFILE_CALLS, 5000);
});

test("the live store's cells", () => {
  assertSameAsTwin(cellValue, withRow(anyId), 200);
  assertSameAsTwin(storeCells, withRow(values, upTo(256)), 100);
  const mostlyStored = withRow(anyId, anyId, anyId).map(([places, widths, cells, offset, changed, from, end]) => {
    const now = Float64Array.from(places, (_, id) =>
      id === changed ? 7 : cellValue(places, widths, cells, offset, id),
    );
    return [places, widths, cells, offset, now, from, end];
  });
  assertSameAsTwin(nextChangedCell, mostlyStored, 200);
  assertSameAsTwin(
    hasTiers,
    fc.tuple(
      fc.uint8Array({ max: 3, minLength: 2, maxLength: 2 }),
      upTo(4),
      fc.uint8Array({ max: 2, minLength: 2, maxLength: 2 }),
    ),
  );
  assertTwinRefuses(cellValue, Uint8Array.of(1), "8", new DataView(new ArrayBuffer(11)), 0, 0);
});

test("values as text", () => {
  const names = fc.constant([...WIDTHS].map((_, id) => `q${id}`));
  const ids = fc.array(anyId, { maxLength: 40, size: "max" });
  const text = fc.string({ unit: fc.constantFrom("a", "\\", '"', "\n", "é", "電", "🔌") });
  const factor = fc.constantFrom(1, 3600, 0.01, 1 / 3600);
  assertSameAsTwin(jsonMembers, withRow(ids, names), 200);
  assertSameAsTwin(jsonNames, withRow(ids, names, upTo(255)), 100);
  assertSameAsTwin(labelText, fc.tuple(text), 200);
  assertSameAsTwin(sampleLines, withRow(ids, names, fc.constant("metric"), text, factor), 300);
});

test("every function marked @twin has its C, and was compared above", () => {
  const sources = readdirSync("src", { recursive: true }).filter((file) => file.endsWith(".ts"));
  const marked = sources.flatMap((file) => twinsIn(readFileSync(join("src", file), "utf8"))).sort();
  assert.equal([...TWINS_IN_C].sort(), marked);
  assert.equal([...compared].sort(), marked);
});

test.run();
