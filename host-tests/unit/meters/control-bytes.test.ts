import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { valuesOf } from "../../../src/commissioning/settings/requests.ts";
import { longFrame } from "../../../src/protocols/mbus/frame.ts";
import { MbusMaster } from "../../../src/protocols/mbus/master.ts";
import { toHex } from "../../../src/util/bytes.ts";
import { bytes } from "../../support/bytes.ts";
import { changeOf, controlOf } from "../../support/controls.ts";
import { LINE_8E1, scriptedLine } from "../../support/scripted-line.ts";

// Every expected byte here is from a manual's example or table. No simulator takes part.

/** Gives the result, and the frames sent but for SND_NKE. The manuals allow C field 53 or 73; it is shown as 53. */
async function overMbus(address, replies, use) {
  const { line, sent, outcome } = scriptedLine(...replies);
  const result = await outcome(use({ master: new MbusMaster(line), slave: { address, line: LINE_8E1 } }));
  const long = sent.filter((frame) => frame.startsWith("68")).map(bytes);
  return {
    result,
    sent,
    frames: long.map((frame) =>
      toHex(frame[4] === 0x73 ? longFrame(0x53, frame[5], frame[6], [...frame.subarray(7, -2)]) : frame),
    ),
  };
}

async function mbusWrite(model, address, name, values, present, replies = Array(20).fill("E5")) {
  const control = controlOf(model, name);
  const { result, frames } = await overMbus(address, replies, (visit) =>
    control.write(visit, changeOf(control, values, present)),
  );
  assert.is(result, undefined);
  return frames;
}

async function mbusRead(model, address, name, ...replies) {
  const control = controlOf(model, name);
  const { result, frames } = await overMbus(address, ["E5", ...replies], control.read);
  return [...frames, typeof result === "string" ? result : valuesOf(control.fields, result)];
}

const response = (address, records) =>
  toHex(longFrame(0x08, address, 0x72, [...bytes(`78563412 2440 01 02 55 00 0000 ${records}`)]));

test("LE-03MB CT: the writes of section 9, with the checksums of 9.2.1 and 9.12 corrected", async () => {
  for (const [address, name, values, frame] of [
    [0xfe, "baud", { baud: 2400 }, "68 03 03 68 53 FE BB 0C 16"],
    [0xfe, "baud", { baud: 9600 }, "68 03 03 68 53 FE BD 0E 16"],
    [0xfe, "address", { address: 1 }, "68 06 06 68 53 FE 51 01 7A 01 1E 16"],
    [
      0xfe,
      "secondary",
      { secondary: "12345678", manufacturer: "PAD", version: 1, medium: 2 },
      "68 0D 0D 68 53 FE 51 07 79 78 56 34 12 24 40 01 02 9D 16",
    ],
    [1, "reset_partial", {}, "68 03 03 68 11 01 0D 1F 16"],
    [
      0xfe,
      "times",
      { demand: 60, slide: 1, scroll: 5, backlight: 6 },
      "68 09 09 68 53 FE 51 30 01 60 01 05 06 3F 16",
    ],
    [1, "measurement_mode", { measurement_mode: "active" }, "68 04 04 68 11 01 0A 01 1D 16"],
    [1, "pulse_mode", { pulse_mode: "import" }, "68 04 04 68 11 01 11 01 24 16"],
    [1, "pulse_constant", { pulse_constant: 0.0025 }, "68 04 04 68 11 01 13 00 25 16"],
  ]) {
    assert.equal(await mbusWrite("le03mb-ct", address, name, values), [frame]);
  }
});

test("LE-03MB CT: the primary address is set through the secondary one as in 9.3.4", async () => {
  const control = controlOf("le03mb-ct", "address");
  const { sent } = await overMbus(0xfd, ["E5", "E5"], ({ master, slave }) =>
    control.write({ master, slave: { ...slave, secondary: "12345678" } }, changeOf(control, { address: 1 })),
  );
  assert.equal(sent, ["68 0B 0B 68 73 FD 52 78 56 34 12 FF FF FF FF D2 16", "68 06 06 68 73 FD 51 01 7A 01 3D 16"]);
});

test("LE-03MB CT: the reads of section 9", async () => {
  const read = (...rest) => mbusRead("le03mb-ct", ...rest);
  assert.equal(await read(1, "measurement_mode", "68 04 04 68 11 01 09 01 1C 16"), [
    "68 03 03 68 11 01 09 1B 16",
    { measurement_mode: "active" },
  ]);
  assert.equal(await read(1, "pulse_mode", "ECHO 68 04 04 68 11 01 10 01 23 16"), [
    "68 03 03 68 11 01 10 22 16",
    { pulse_mode: "import" },
  ]);
  for (const reply of ["68 04 04 68 11 01 10 00 22 16", "68 04 04 68 11 01 12 00 24 16"]) {
    assert.equal(await read(1, "pulse_constant", reply), [
      "68 03 03 68 11 01 12 24 16",
      { pulse_constant: 0.0025 },
    ]);
  }
  const times = response(0xfe, "0A FD 3A 15 01 06 10");
  assert.ok(times.startsWith("68 16 16 68"));
  for (const replies of [[times], ["E5", times]]) {
    assert.equal(await read(0xfe, "times", ...replies), [
      "68 05 05 68 53 FE 51 30 81 53 16",
      { demand: 15, slide: 1, scroll: 6, backlight: 10 },
    ]);
  }
  assert.match((await read(0xfe, "times", response(0xfe, "0C 04 78 56 34 12")))[1], "another telegram");
});

test("LE-03MB CT: a new password is coded as the present one is", async () => {
  const change = (present) =>
    mbusWrite("le03mb-ct", 1, "keypad_password", { new_password: "1234" }, {}, ["E5", present, "E5", "E5"]);
  const ask = "68 03 03 68 11 01 03 15 16";
  assert.equal(await change("68 05 05 68 11 01 03 10 00 25 16"), [ask, "68 05 05 68 11 01 04 12 34 5C 16"]);
  assert.equal(await change("68 05 05 68 11 01 03 03 E8 00 16"), [ask, "68 05 05 68 11 01 04 04 D2 EC 16"]);
});

/** From the CI field to the last byte of data. */
const payloads = (frames) => frames.map((frame) => frame.slice(18, -6));

test("iEM3x35: the configuration telegrams", async () => {
  const wiring = {
    system: "3ph4w",
    frequency: 60,
    vt_primary: 20000,
    vt_secondary: 110,
    cts: 3,
    ct_primary: 400,
    ct_secondary: 5,
    vt_connection: "wye",
  };
  for (const [name, values, ...expected] of [
    // A real meter sent these four bytes for this time.
    ["clock", { time: "2017-06-09T09:33" }, "51 04 6D 21 09 29 26"],
    [
      "wiring",
      wiring,
      "51 02 FF A3 00 0B 00",
      "51 02 FF A4 00 3C 00",
      "51 05 FF A6 00 00 40 9C 46",
      "51 02 FF A7 00 6E 00",
      "51 02 FF A8 00 03 00",
      "51 02 FF A9 00 90 01",
      "51 02 FF AA 00 05 00",
      "51 02 FF AB 00 02 00",
    ],
    ["tariff_mode", { tariff_mode: "bus" }, "51 02 FF 91 00 01 00"],
    ["tariff", { tariff: 4 }, "51 02 FF 90 00 04 00"],
    ["address", { address: 250 }, "51 01 7A FA"],
    ["baud", { baud: 300 }, "B8"],
    ["baud", { baud: 9600 }, "BD"],
    ["input", { constant: 500 }, "51 05 FF AF 00 00 00 FA 43"],
    ["output", { constant: 100, width: 300 }, "51 05 FF AE 00 00 00 C8 42", "51 02 FF AC 00 2C 01"],
    ["overload", { pickup: 1, alarm: "on" }, "51 05 FF B5 00 00 00 80 3F", "51 02 FF B4 00 01 00"],
    ["acknowledge_overload", {}, "51 00 FF B8 07"],
    ["reset_partial", {}, "51 00 FF 8D 07"],
    ["reset_input", {}, "51 00 FD E1 07"],
  ]) {
    assert.equal(payloads(await mbusWrite("iem3x35", 1, name, values)), expected, name);
  }
});

test("iEM3x35: the input's and output's modes go under the maker's VIF, and if that does nothing under FD", async () => {
  const write = async (name, mode, shown) =>
    payloads(await mbusWrite("iem3x35", 1, name, { mode }, {}, ["E5", "E5", "E5", response(1, shown), "E5", "E5"]));
  assert.equal(await write("input", "reset", "03 FD 1B 05 00 00"), ["51 02 FF 9B 00 05 00"]);
  assert.equal(await write("output", "off", "03 FD 1A 02 00 00"), ["51 02 FF 9A 00 FF FF", "51 02 FD 9A 00 FF FF"]);
});

test("iEM3x35: an error telegram in place of E5 is a refusal", async () => {
  const control = controlOf("iem3x35", "reset_partial");
  const { result } = await overMbus(1, ["E5", "68 04 04 68 08 01 70 00 79 16"], (visit) =>
    control.write(visit, changeOf(control, {})),
  );
  assert.match(result, "the meter reports");
});

const corpus = process.env.METERGATE_CORPUS;
(corpus ? test : test.skip)("iEM3x35: the settings in a real meter's telegrams", async () => {
  const telegrams = readFileSync(join(corpus, "iem3135/firmware-1.3.007.hex"), "utf8").trim().split(/\r?\n/);
  const read = async (name) => (await mbusRead("iem3x35", 2, name, ...telegrams))[0];
  assert.equal(await read("clock"), { time: "2017-06-09T09:33:00" });
  assert.equal(await read("output"), { mode: "off", constant: 100, width: 100 });
  assert.equal(await read("input"), { mode: "status", constant: 500 });
  assert.equal(await read("overload"), { pickup: 1, alarm: "off" });
  assert.equal(await read("tariff"), { tariff: null });
  const { system, frequency, ct_primary } = await read("wiring");
  assert.equal([system, frequency, ct_primary], ["3ph4w", 50, null]);
});

test("IE38MM: addresses, baud rate and restart; a new number keeps the maker's code, version and medium", async () => {
  const present = { manufacturer: "ISS", version: 1, medium: 2 };
  for (const [name, values, expected] of [
    ["address", { address: 7 }, "51 01 7A 07"],
    ["secondary", { secondary: "00012345" }, "51 07 79 45 23 01 00 73 26 01 02"],
    ["baud", { baud: 4800 }, "BC"],
    ["restart", {}, "50"],
  ]) {
    assert.equal(payloads(await mbusWrite("ie38mm", 1, name, values, present)), [expected]);
  }
});

test.run();
