import { spawnSync } from "node:child_process";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { telegramsIn } from "../../../src/cli/decode.ts";
import { InputError } from "../../../src/util/errors.ts";
import { bytes, SEEDED } from "../../support/bytes.ts";

const HEX = "68 06 06 68 08 00 78 01 2B 0A B6 16";
const metergate = (args, input) =>
  spawnSync(process.execPath, ["dist/metergate.js", ...args.split(" ")], { input, encoding: "utf8", env: {} });

test("hex as people paste it", () => {
  const texts = [
    HEX.replaceAll(" ", "").toLowerCase(),
    HEX.replace(/\w\w/g, "0x$&,"),
    `\ufeff${HEX.replace("2B", "2\r\nB")}`,
    `10 5B 00 5B 16\n${HEX}`,
  ];
  for (const file of [...texts.map((text) => Buffer.from(text)), Buffer.from(`\ufeff${HEX}`, "utf16le")]) {
    assert.equal([...telegramsIn(file)[0].frame], [...bytes(HEX)]);
  }
});

test("any file gives telegrams or an InputError", () => {
  fc.assert(
    fc.property(fc.uint8Array(), (tail) => {
      try {
        return telegramsIn(Buffer.concat([Buffer.from(HEX), tail])).length === 1;
      } catch (error) {
        return error instanceof InputError;
      }
    }),
    SEEDED,
  );
});

test("decode prints the records, and says where a broken telegram breaks", () => {
  assert.equal(JSON.parse(metergate("decode --json -", HEX).stdout).values, { power: 10 });
  const { status, stderr } = metergate("decode -", HEX.replace("B6", "B7"));
  assert.equal(
    [status, stderr],
    [1, "metergate: standard input: frame 1, byte 11: the checksum is B7, and should be B6\n"],
  );
});

test("check prints the load; a failure is status 1 and a wrong call 2", () => {
  assert.match(metergate("check --config docs/example.json").stdout, /rs485.*expected load \d+%/);
  assert.equal(
    ["check --config missing.json", "check", "nonsense"].map((args) => metergate(args).status),
    [1, 2, 2],
  );
});

test.run();
