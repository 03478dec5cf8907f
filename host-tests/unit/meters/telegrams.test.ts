import { test } from "uvu";
import * as assert from "uvu/assert";
import { decodeTelegrams } from "../../../src/meters/decode.ts";
import { longFrame } from "../../../src/protocols/mbus/frame.ts";
import { Telegram } from "../../../src/protocols/mbus/telegram.ts";

function decode(makerAndMedium, ...records) {
  const data = Buffer.from(`78563412 ${makerAndMedium} 55 00 0000 ${records.join("")}`.replaceAll(" ", ""), "hex");
  const telegram = new Telegram(longFrame(0x08, 1, 0x72, [...data]));
  return { ...decodeTelegrams([telegram]), length: telegram.frame[1] };
}

const FF = "2440 01 02";

test("the LE-03MB CT manual's energy telegram", () => {
  const active = [
    "0C04 78563412",
    "0C04 00003412",
    "0C04 78560000",
    "0C04 03000000",
    "0C04 02000000",
    "0C04 01000000",
  ];
  const { model, values, length } = decode(FF, ...active, "0CFD3A 78563412".repeat(6));
  assert.equal([model, length], ["le03mb-ct", 0x5d]);
  assert.equal(
    [values.energy_total, values.energy_import, values.energy_export, values.energy_import_partial],
    [123456780, 123400000, 56780, 20],
  );
  assert.is(values.reactive_energy_import, 123456780);
});

test("the LE-03MB CT manual's instantaneous telegram, with one phase exporting", () => {
  const { model, values, length } = decode(
    FF,
    "0BFD47 563412".repeat(6) + "0BFD59 563412".repeat(4),
    `${"0B2A 563412".repeat(3)}0B2A 9900F0`,
    `${"0BFD3A 563412".repeat(4)}${"0AFD3A 0005".repeat(4)}0AFD3A 0050`,
  );
  assert.equal([model, length], ["le03mb-ct", 0x90]);
  const names = "voltage_l31 current_n power power_l3 reactive_power power_factor power_factor_l3 frequency".split(
    " ",
  );
  assert.equal(
    names.map((name) => values[name]),
    [1234.56, 123.456, 12345.6, -9.9, 12345.6, 0.5, -0.5, 50],
  );
});

test("records that only their position tells apart are not guessed at", () => {
  const { model, values, alarms } = decode(FF, "0C04 78563412", "0C04 00003412", "0B2A 563412");
  assert.equal([model, values], ["mbus", { power: 12345.6 }]);
  assert.match(alarms[0], "several records claim the same meaning");
});

test("the IE38MM manual's record codes", () => {
  const thousand = "E8030000";
  const codes =
    "0405 841005 04853C 04FB8275 04FB82F53C 04FB8475 042A 04FB9772 04FBB475 04FD59 04FB2C 04AAFC02 04FDD9FC03 04FDC7FC05";
  const { model, values } = decode(
    "7326 01 02",
    ...codes.split(" ").map((code) => code + thousand),
    "01FF01 02",
    "04A8B435 7CFCFFFF",
  );
  assert.is(model, "ie38mm");
  assert.equal(values, {
    energy_import: 100_000,
    energy_import_t1: 100_000,
    energy_export: 100_000,
    reactive_energy_import: 100_000,
    reactive_energy_export: 100_000,
    apparent_energy: 100_000,
    power: 100,
    reactive_power: 100,
    apparent_power: 100,
    current_sum: 1,
    frequency: 1,
    power_l2: 100,
    current_l3: 1,
    voltage_l12: 10,
    tariff: 2,
    power_factor: 0.9,
  });
});

test("an iEM3x35's float energies are passed over, and its error flags come in words", () => {
  const { model, values, alarms } = decode("A34C 15 02", "0703 0100000100000000", "0503 00008040", "03FD17 100000");
  assert.equal([model, values], ["iem3x35", { energy_import: 2 ** 24 + 1 }]);
  assert.equal(alarms, ["Code 203: phase sequence reversed"]);
});

test("a heat meter's joules are heat, and its stored values are not present ones", () => {
  const { values } = decode(
    "2D2C 01 04",
    "040E 24000000",
    "440E 12000000",
    "0413 39300000",
    "025A 8A02",
    "022D 0A00",
  );
  assert.equal(values, { heat_energy: 10_000, volume: 12.345, heat_power: 1000, temperature_flow: 65 });
});

test.run();
