import { test } from "uvu";
import * as assert from "uvu/assert";
import { HABITS } from "../../../../src/meters/generic/habits.ts";
import { decoded } from "../../../support/telegrams.ts";

const bcd8 = (code, ...values) =>
  values.map((value) => `${code} ${String(value).padStart(2, "0")}000000`).join(" ");

/** By habit: a meter, a telegram of our own making in its style, the values, and a part of each alarm. */
const EXAMPLES = {
  "F&F and Eastron, energy": [
    "PAD 01 02",
    `${bcd8("0C04", 30, 20, 10, 3, 2, 1)} ${bcd8("0CFD3A", 9, 5, 4, 3, 2, 1)}`,
    {
      ...{ energy_total: 300, energy_import: 200, energy_export: 100 },
      ...{ energy_total_partial: 30, energy_import_partial: 20, energy_export_partial: 10 },
      ...{ reactive_energy_total: 90, reactive_energy_import: 50, reactive_energy_export: 40 },
      ...{
        reactive_energy_total_partial: 30,
        reactive_energy_import_partial: 20,
        reactive_energy_export_partial: 10,
      },
    },
  ],
  "F&F and Eastron, instantaneous": [
    "PAD 01 02",
    `${bcd8("0CFD49", 1, 2, 3, 4, 5, 6)} ${bcd8("0CFD5C", 7, 8, 9, 10)} ${bcd8("0C2A", 60, 10, 20, 30)}
     ${bcd8("0CFD3A", 90, 20, 30, 40, 91, 92, 93, 94)} 0AFD3A 0050`,
    {
      ...{ voltage_l1: 1, voltage_l2: 2, voltage_l3: 3, voltage_l12: 4, voltage_l23: 5, voltage_l31: 6 },
      ...{ current_l1: 7, current_l2: 8, current_l3: 9, current_n: 10, frequency: 50 },
      ...{ power: 6, power_l1: 1, power_l2: 2, power_l3: 3 },
      ...{ reactive_power: 9, reactive_power_l1: 2, reactive_power_l2: 3, reactive_power_l3: 4 },
      ...{ power_factor: 0.091, power_factor_l1: 0.092, power_factor_l2: 0.093, power_factor_l3: 0.094 },
    },
    "no counter to freeze",
  ],
  "Schneider iEM3x35": [
    "SEC 15 02",
    "0403 07000000 0503 00008040 0483FF09 02000000 844083FF0D 03000000 8580402E 0000803F 05FF0A 0000C03F 03FF10 000000",
    {
      energy_import: 7,
      energy_export: 2,
      reactive_energy_import_partial: 3,
      apparent_power: 1000,
      power_factor: 0.5,
    },
  ],
  ABB: [
    "ABB 20 02",
    `0C8400 11000000 8C408400 12000000 8C80408400 13000000 8CC0408400 14000000 8C8080408400 15000000
     8C80C0408400 16000000 8C508400 17000000 0C84FF8200 18000000 0C84FFF200 19000000
     04A900 10270000 04A9FF8100 F0D8FFFF 04A9FF8215 00000000 848040A900 64000000 04FDC8FF8700 A00F0000
     0AFFD900 0250 02FFE000 8403 02FFE0FF8100 2003 01FF9300 02`,
    {
      ...{ energy_import: 110, energy_export: 120, reactive_energy_import: 130, reactive_energy_export: 140 },
      ...{ apparent_energy: 150, energy_export_t1: 170, energy_import_l2: 180, energy_import_partial: 190 },
      ...{ power: 100, power_l1: -100, reactive_power: 1, voltage_l31: 400, frequency: 50.02, tariff: 2 },
      ...{ power_factor: 0.9, power_factor_l1: -0.8 },
    },
  ],
  "Saia-Burgess, Finder 7E and Eltako": [
    "FIN 23 02",
    "8C1004 20000000 8C1104 05000000 8C2004 30000000 02FDC9FF01 E600 8240ACFF01 FDFF 02ACFF00 0900 01FF13 04",
    {
      energy_import: 500,
      energy_import_t1: 200,
      energy_import_t2: 300,
      voltage_l1: 230,
      reactive_power_l1: -30,
      power: 90,
    },
  ],
  "Saia-Burgess, with a record of the direction": [
    "SBC 16 02",
    "8C1004 20000000 8C2004 30000000 01FF14 00",
    { energy_import_t1: 200, energy_import_t2: 300 },
    "no total",
  ],
  EMU: [
    "EMU 10 02",
    "841003 05000000 84904003 07000000 04ABFF02 09000000 848040ABFF02 03000000 01FFE1FF02 5F 02FF52 F401",
    {
      ...{ energy_import: 5, energy_import_t1: 5, reactive_energy_import: 7, reactive_energy_import_t1: 7 },
      ...{ power_l2: 9, reactive_power_l2: 3, power_factor_l2: 0.95, frequency: 50 },
    },
  ],
  "Carlo Gavazzi": ["GAV C4 02", "0405 05000000 02FDBA73 8403", { energy_import: 500, power_factor: 0.9 }],
  "eBZ and EasyMeter": ["EBZ 01 02", "0403 05000000 04A9FF03 2C010000", { energy_import: 5, power_l3: 3 }],
  "Gossen Metrawatt EMMOD206": [
    "GMC E6 02",
    "828040FD48 FC08 82C040FD59 E803 841004 01000000 845004 02000000 84904004 03000000 84D04004 04000000",
    {
      ...{ voltage_l2: 230, current_l3: 1, energy_import: 10, energy_import_t1: 10 },
      ...{ energy_export: 20, energy_export_t1: 20, reactive_energy_import: 30, reactive_energy_import_t1: 30 },
      ...{ reactive_energy_export: 40, reactive_energy_export_t1: 40 },
    },
  ],
  "Gossen Metrawatt, with a code for each direction": [
    "GMC 02 02",
    "841082FF80FF00 32000000 841082FF81FF00 14000000",
    { energy_import: 5, energy_import_t1: 5, energy_export: 2, energy_export_t1: 2 },
  ],
  "IME Nemo": [
    "IME 1D 02",
    `8C5004 10000000 84502B 00000000 8C904004 20000000 8C6004 03000000 84602B 64000000
     8440ABFF01 05000000 04FDC9FF04 90010000 04FDDCFF04 02000000 02FF5A F401`,
    {
      ...{ energy_import: 100, reactive_energy_import: 200, energy_import_partial: 30, power: -100 },
      ...{ power_l1: 5, voltage_l12: 400, current_n: 2, frequency: 50 },
    },
  ],
  Kamstrup: [
    "KAM 08 04",
    "0406 05000000 84C04006 07000000 841006 00000000 844014 00000000",
    { heat_energy: 5000, cooling_energy: 7000 },
  ],
  "Engelmann and Zenner": [
    "ZRI 88 04",
    "0406 05000000 841006 07000000 842006 00000000",
    { heat_energy: 5000, cooling_energy: 7000 },
  ],
  "Diehl Sharky 774": [
    "DME 41 0C",
    "0C06 05000000 8C1006 07000000 0C16 09000000 8C2016 04000000",
    { heat_energy: 5000, cooling_energy: 7000, volume: 9 },
  ],
  "Apator Elf 2": [
    "APA 42 0D",
    "0C06 05000000 8C4006 07000000 0C16 09000000 8C4016 04000000",
    { heat_energy: 5000, cooling_energy: 7000, volume: 9 },
  ],
  "B Meters Hydrocal M3": [
    "BMT 0B 0D",
    `0C06 05000000 046D 21092926 0C16 09000000 0C06 07000000 ${bcd8("0C16", 4, 2, 0)} 0A5B 6000 0A5F 4000`,
    { heat_energy: 5000, cooling_energy: 7000, volume: 9, temperature_flow: 60, temperature_return: 40 },
    "has no name",
  ],
  "Any heat and cooling meter": [
    "HYD 28 0D",
    "0C06 05000000 8C1006 07000000",
    { heat_energy: 5000, cooling_energy: 7000 },
  ],
  "Itron Cyble": ["ACW 14 07", "0414 39300000 04947F 14000000", { volume: 123.45, volume_backward: 0.2 }],
  "Integra Aquastream": ["IMT 01 07", "0413 39300000 841013 14000000", { volume: 12.345, volume_backward: 0.02 }],
};

test("each habit has an example", () => {
  assert.equal(
    Object.keys(EXAMPLES),
    HABITS.map(({ title }) => title),
  );
});

for (const [title, [meter, records, values, ...alarms]] of Object.entries(EXAMPLES)) {
  test(title, () => {
    const result = decoded(meter, records);
    assert.equal(result.values, values);
    assert.is(result.alarms.length, alarms.length, String(result.alarms));
    for (const [index, part] of alarms.entries()) assert.match(result.alarms[index], part);
  });
}

test("a maker's habit is not applied to another maker", () => {
  for (const [title, [meter, records, values]] of Object.entries(EXAMPLES)) {
    if (!HABITS.find((habit) => habit.title === title).makers) continue;
    assert.not.equal(decoded(`XYZ ${meter.slice(4).replace(/0D$/, "04")}`, records).values, values, title);
  }
});

test("Kamstrup's own code for cooling goes before a tariff", () => {
  assert.is(decoded("KAM 30 0D", "841006 01000000 0486FF02 07000000").values.cooling_energy, 7000);
});

const ENERGY = (...active) =>
  `${active.map((value) => bcd8("0C04", value)).join("")} ${bcd8("0CFD3A", 9, 5, 4, 3, 2, 1)}`;

test("whatever an LE-03MB CT's measurement mode, energy_total is import and export together", () => {
  for (const total of ["20000000", "50000000", "100000F0"]) {
    const { values, alarms } = decoded("PAD 01 02", `0C04 ${total} ${ENERGY(20, 30, 3, 2, 1)}`);
    assert.equal([values.energy_total, values.energy_import, values.energy_export, alarms], [500, 200, 300, []]);
  }
});

test("an LE-03MB CT's reactive values are absent where the active ones have another scale", () => {
  const live = EXAMPLES["F&F and Eastron, instantaneous"][1];
  const { model, values } = decoded("PAD 01 02", live.replaceAll("0C2A", "0C2B"));
  assert.equal([model, values.power, values.power_factor], ["le03mb-ct", 60, 0.091]);
  const energy = decoded("PAD 01 02", ENERGY(30, 20, 10, 3, 2, 1).replaceAll("0C04", "0C05"));
  assert.is(energy.values.energy_import, 2000);
  assert.match(energy.alarms[0], "has no name");
  assert.not(Object.keys({ ...values, ...energy.values }).some((name) => name.startsWith("reactive")));
});

test.run();
