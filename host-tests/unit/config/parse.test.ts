import { readFileSync } from "node:fs";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { InputError } from "../../../src/util/errors.ts";
import { SEEDED } from "../../support/bytes.ts";

const EXAMPLE = readFileSync("docs/example.json", "utf8").replace("Panel A", "Łódź €");
const parse = (text, encoding = "utf8") => parseConfig(Buffer.from(text, encoding));

test("the example, with its defaults", () => {
  const { name, meters, freezeEveryMs } = parse(EXAMPLE);
  assert.equal(
    [name, freezeEveryMs, meters.map(({ everyMs }) => everyMs)],
    ["Łódź €", 900_000, [2000, 5000, 30_000]],
  );
});

test("the same file as people save and type it", () => {
  const { buses, ...rest } = JSON.parse(EXAMPLE);
  const typed = EXAMPLE.replace('"02345678"', "2345678 /* serial */")
    .replace('"unit": 3', '"Unit": "3",')
    .replace("iem3x55", "iEM3155");
  const variants = [
    parse(`\ufeff${EXAMPLE}`, "utf16le"),
    parse(`\ufeff// ours\r\n${typed}`),
    parse(JSON.stringify({ ...rest, buses })),
  ];
  for (const variant of variants) assert.is(JSON.stringify(variant), JSON.stringify(parse(EXAMPLE)));
});

test("a wrong configuration is refused with the line, the field and the reason", () => {
  const cases = [
    ['"flat-1"', '"main"', "line 9: meters[1].id: duplicate id main"],
    ['"unit": 3', '"unit": 1', "meters[2].unit: duplicate unit 1"],
    ['"address": 33', '"address": 1', "meters[1].address: duplicate address 1"],
    ['"address": 33', '"adress": 33', 'meters[1].adress: unknown key; the nearest known one is "address"'],
    ['"address": 33', '"address": 248', "not a number from 1 to 247"],
    ['"ie38md"', '"ie38mm"', 'meters[1].bus: ie38mm speaks mbus, but "rs485" is a modbus bus'],
    ['"parent": "main"', '"parent": "flat-1"', "run in a circle"],
    ['"15m"', '"7m"', "freeze.every"],
  ];
  for (const [from, to, message] of cases) {
    assert.throws(
      () => parse(EXAMPLE.replace(from, to)),
      (error) => error.message.includes(message),
      message,
    );
  }
});

test("any damage gives a configuration or an InputError", () => {
  fc.assert(
    fc.property(fc.nat(EXAMPLE.length), fc.nat(9), fc.string({ maxLength: 4 }), (at, cut, inserted) => {
      try {
        return parse(EXAMPLE.slice(0, at) + inserted + EXAMPLE.slice(at + cut)).meters.length <= 3;
      } catch (error) {
        return error instanceof InputError;
      }
    }),
    SEEDED,
  );
});

test.run();
