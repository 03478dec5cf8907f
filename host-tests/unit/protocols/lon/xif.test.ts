import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  interfaceText,
  isInterfaceText,
  MAX_INTERFACE_TEXT,
  variablesIn,
} from "../../../../src/protocols/lon/interface.ts";
import { parseXif } from "../../../../src/protocols/lon/xif.ts";
import { InputError } from "../../../../src/util/errors.ts";
import { xifOf } from "../../../support/lon.ts";

const PROGRAM = "80001E1500040431";
const RUNS = { seed: 1, numRuns: 300 };
const parse = (text) => parseXif(Buffer.from(text));
const lists = fc
  .uniqueArray(fc.tuple(fc.stringMatching(/^[A-Za-z_]\w{0,15}$/), fc.nat(300)), {
    minLength: 1,
    selector: ([name]) => name.toLowerCase(),
  })
  .map((rows) => rows.map(([name, type], index) => ({ name, index, type })));
const SAVED = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) =>
    Buffer.from(text.replaceAll(" ", " \t").replaceAll("\n", " \n\n# a note\n").replace("No", "©"), "latin1"),
];

test("a file gives its variables however it was saved, and they outlast being boiled down", () => {
  const property = fc.property(lists, fc.constantFrom(...SAVED), (variables, save) => {
    const read = parseXif(save(xifOf(PROGRAM, variables)));
    assert.equal(read, { program: PROGRAM, variables });
    assert.ok(isInterfaceText(interfaceText(read)));
    assert.equal(variablesIn(interfaceText(read)), variables);
  });
  fc.assert(property, RUNS);
});

test("a file with lines or its end missing is refused, or gives only variables that it had", () => {
  const property = fc.property(lists, fc.nat(), fc.nat(3), fc.nat(), (variables, line, count, end) => {
    const text = xifOf(PROGRAM, variables);
    const lines = text.split("\n");
    lines.splice(line % lines.length, count);
    for (const damaged of [lines.join("\n"), text.slice(0, end % text.length)]) {
      try {
        for (const variable of parse(damaged).variables) assert.equal(variable, variables[variable.index]);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
  });
  fc.assert(property, RUNS);
});

test("any other bytes get a message", () => {
  const isInputError = (error) => error instanceof InputError;
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 300, size: "max" }), (any) =>
      assert.throws(() => parseXif(any), isInputError),
    ),
    RUNS,
  );
});

test("an array is passed over, and a wrong file or one past a limit is refused with its cause", () => {
  const named = (name, more = {}) => ({ name, type: 8, ...more });
  const many = (count) =>
    Array.from({ length: count }, (_, at) => named(`v${at}`.padEnd(16, "x"), { index: 3000 + at, type: 65_535 }));
  assert.equal(parse(xifOf(PROGRAM, [named("a", { elements: 4 }), named("b", { index: 4 })])).variables, [
    { name: "b", index: 4, type: 8 },
  ]);
  assert.ok(interfaceText(parse(xifOf(PROGRAM, many(256)))).length <= MAX_INTERFACE_TEXT);
  for (const [text, message] of [
    [xifOf(PROGRAM, many(257)), /more than 256 variables/],
    [xifOf(PROGRAM, [named("a"), named("A")]), /line 15: A stands twice/],
    [xifOf(PROGRAM, [named("a", { elements: 4 }), named("b")]), /b has the index 1, but 4/],
    [xifOf(PROGRAM, [named("a", { index: 4096 })]), /above 4095/],
    [xifOf(PROGRAM, []), /no network variable/],
    [xifOf(PROGRAM, [named("a")]).repeat(2), /one XIF file at a time/],
    ["PK\x03\x04", /unpack it/],
    ["x".repeat(5000), /longer than 4096/],
    ["x\n".repeat(600_000), /larger than 1 MB/],
  ])
    assert.throws(() => parse(text), message);
});

test.run();
