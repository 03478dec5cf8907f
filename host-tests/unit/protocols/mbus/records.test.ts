import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { explain } from "../../../../src/cli/decode.ts";
import { decodeTelegrams } from "../../../../src/meters/decode.ts";
import { DecodeError, findLongFrame, longFrame, takeFrame } from "../../../../src/protocols/mbus/frame.ts";
import { Telegram } from "../../../../src/protocols/mbus/telegram.ts";
import { bytes, SEEDED } from "../../../support/bytes.ts";

const decode = (hex, ci = 0x78) => explain(new Telegram(longFrame(8, 0, ci, [...bytes(hex)])));

test("codings, units and extensions", () => {
  const cases = [
    ["0C 2B 99 00 00 F0", -99, "W"],
    ["42 6C FF FF", null, ""],
    ["04 6D 21 09 29 26", "2017-06-09T09:33:00", ""],
    ["06 6D 05 21 09 29 26 00", "2017-06-09T09:33:05", ""],
    ["06 03 FE FF FF FF FF FF", -2, "Wh"],
    ["02 2B 00 80", null, "W"],
    ["0D 13 D2 34 12", -1.234, "m3"],
    ["0D 13 E2 00 01", 0.256, "m3"],
    ["0D FD 0C 02 42 41", "AB", ""],
    ["01 FC 02 48 52 74 37", 0.55, "RH"],
    ["01 FB 00 02", 200_000, "Wh"],
    ["01 93 22 05", 0.005, "m3/h"],
    ["01 93 15 05", null, "m3"],
  ];
  for (const [hex, value, unit] of cases) {
    assert.equal(
      decode(hex).records.map((record) => [hex, record.value, record.unit]),
      [[hex, value, unit]],
    );
  }
  const [{ storage, tariff, subunit }] = decode("C1 D1 62 03 01").records;
  assert.equal([storage, tariff, subunit], [67, 9, 3]);
});

test("a record that cannot be understood does not hide those after it", () => {
  assert.equal(
    decode("01 6F 07 0A 2B AB 00 01 2B 05").records.map(({ value }) => value),
    [null, null, 5],
  );
  assert.match(decode("01 2B 05 04 2B 01").error, "byte 13: the frame ends inside a record's data");
});

test("a telegram with no header, one with a short header, and one whose length is 68", () => {
  assert.equal(explain(new Telegram(takeFrame(bytes("68 05 05 68 08 00 78 0F 00 8F 16")))).manufacturerData, "00");
  assert.is(decode("2A 00 00 00 01 2B 05", 0x7a).accessNumber, 42);
  const frame = longFrame(8, 0, 0x78, Array(0x65).fill(0x2f));
  assert.equal(
    findLongFrame(Uint8Array.of(0x68, ...frame), () => true),
    frame,
  );
});

test("no bytes break the decoder or a driver", () => {
  const heads = fc.constantFrom("", "78563412 A34C 15 02 00 00 0000", "78563412 7326 01 02 00 00 0000");
  fc.assert(
    fc.property(
      fc.constantFrom(0x70, 0x72, 0x73, 0x78, 0x7a),
      heads,
      fc.uint8Array({ maxLength: 200, size: "max" }),
      (ci, head, data) => {
        findLongFrame(data, () => true);
        try {
          const { values } = decodeTelegrams([new Telegram(longFrame(8, 0, ci, [...bytes(head), ...data]))]);
          return Object.values(values).every(Number.isFinite);
        } catch (error) {
          return error instanceof DecodeError;
        }
      },
    ),
    SEEDED,
  );
});

test.run();
