import { test } from "uvu";
import * as assert from "uvu/assert";
import { decoded, int32 } from "../../../support/telegrams.ts";

// No habit is about the maker XYZ, so these are the standard's rules.
const [ELECTRICITY, GAS, HEAT, WATER, COLD, BOTH] = ["02", "03", "04", "07", "0A", "0D"].map((m) => `XYZ 01 ${m}`);
const IMPORT = "0403 01000000";

/** `alarms` has a part of each alarm's text. */
function check(meter, telegrams, values, ...alarms) {
  const result = decoded(meter, ...[telegrams].flat());
  assert.equal(result.values, values, String(telegrams));
  assert.is(result.alarms.length, alarms.length, `${telegrams}: ${result.alarms}`);
  for (const [index, part] of alarms.entries()) assert.match(result.alarms[index], part);
}

test("power in two records is their difference", () => {
  assert.is(decoded(ELECTRICITY, "04 2B 00000000 04 AB 3C B80B0000").values.power, -3000);
  assert.is(decoded(ELECTRICITY, "04 03 01000000 04 2B 00000000 34 AB 3C B80B0000").values.power, undefined);
  for (const [records, power] of [
    [`04AB3C ${int32(0)} 042B ${int32(700)}`, 700],
    [`04AB3B ${int32(100)} 04AC3C ${int32(30)}`, -200],
    // The plain record is a signed total already, or the size of one.
    [`042B ${int32(-300)} 04AB3C ${int32(300)}`, -300],
    [`042B ${int32(300)} 04AB3B ${int32(0)} 04AB3C ${int32(300)}`, -300],
    [`04AB3C ${int32(300)}`, -300],
  ]) {
    check(ELECTRICITY, IMPORT + records, { energy_import: 1, power });
  }
  check(ELECTRICITY, `${IMPORT} 04AB3C ${int32(0)}`, { energy_import: 1 });
  check(ELECTRICITY, `${IMPORT} 042B ${int32(5)} 04AB3C 00000080`, { energy_import: 1 });
});

test("a forward part with no backward one does not hide a signed total", () => {
  check(ELECTRICITY, `${IMPORT} 042B ${int32(-300)} 04AB3B ${int32(0)}`, { energy_import: 1, power: -300 });
  check(ELECTRICITY, `${IMPORT} 04AB3B ${int32(40)}`, { energy_import: 1, power: 40 });
});

test("so are a phase's power, reactive power and flow, also from two telegrams", () => {
  check(
    ELECTRICITY,
    [
      `${IMPORT} 04ABBCFC02 ${int32(9)} 04FB14 ${int32(0)} 1F`,
      `04ABFC02 ${int32(0)} 04FB943C ${int32(4)} 04ABBCFC02 ${int32(9)}`,
    ],
    { energy_import: 1, power_l2: -9, reactive_power: -4 },
  );
  check(WATER, "0416 01000000 023E 0000 02BE3C 0200", { volume: 1, volume_flow: -2 });
});

test("cooling comes as tariff 1, or as backward energy, which goes first", () => {
  check(BOTH, "04 06 F4010000 84 10 06 70170000", { heat_energy: 500_000, cooling_energy: 6_000_000 });
  const [tariff, rest] = [`841006 ${int32(7)}`, `04863B ${int32(5)} 04863C ${int32(6)}`];
  check(BOTH, tariff + rest, { heat_energy: 5000, cooling_energy: 6000 }, "has no name");
  check(BOTH, [`${tariff} 1F`, rest], { heat_energy: 5000, cooling_energy: 6000 }, "has no name");
  check(COLD, `0406 ${int32(5)}`, { cooling_energy: 5000 });
  check(HEAT, `0406 ${int32(5)} ${tariff}`, { heat_energy: 5000 }, "has no name");
});

test("a tariff is the cooling only beside the heat", () => {
  check(BOTH, `841006 ${int32(7)} 842006 ${int32(0)} 0416 ${int32(1)}`, { volume: 1 }, "has no name");
  check(BOTH, [`0406 ${int32(5)} 1F`, `841006 ${int32(7)}`], { heat_energy: 5000, cooling_energy: 7000 });
});

test("a cooling meter's forward energy does not hide its backward one", () => {
  check(COLD, `04863B ${int32(2)} 04863C ${int32(900)}`, { cooling_energy: 900_000 }, "has no name");
  check(COLD, `04863B ${int32(0)} 04863C ${int32(900)}`, { cooling_energy: 900_000 });
  check(COLD, `04863B ${int32(2)}`, { cooling_energy: 2000 });
});

test("a record in error keeps out those that it would have beaten, and no others", () => {
  const [net, fed] = [`0403 ${int32(2)}`, `04833C ${int32(7)}`];
  check(ELECTRICITY, `${net} 34833B ${int32(9)} ${fed}`, { energy_export: 7 }, "not valid");
  check(ELECTRICITY, `34833B ${int32(8)} 04833B ${int32(9)}`, { energy_import: 9 });
  check(GAS, `34963A ${int32(7)} 04963E ${int32(8)}`, { volume: 8 });
});

test("a main counter that is not valid is pointed out, though others are", () => {
  for (const energy of ["3406 05000000", "0406 00000080", "0C06 EEEEEEEE", "048618 05000000", "0D06 03 333231"]) {
    check(HEAT, `${energy} 0416 ${int32(1)}`, { volume: 1 }, "not valid");
  }
  // ABB's cheaper meters mark the counters that they lack.
  check(ELECTRICITY, `${IMPORT} 0483BC15 00000000`, { energy_import: 1 });
});

test("a counter that comes only as a stored value, or with its unit in words, is pointed out", () => {
  const volume = `0416 ${int32(1)}`;
  check(HEAT, `4406 ${int32(7)} 840106 ${int32(6)} ${volume}`, { volume: 1 }, "has no name");
  check(HEAT, `4406 ${int32(7)} 0406 ${int32(8)}`, { heat_energy: 8000 });
  check(HEAT, `047C 03 68576B ${int32(7)} ${volume}`, { volume: 1 }, "has no name");
  check(HEAT, `047C 03 485225 ${int32(7)} ${volume}`, { volume: 1 });
});

test("a qualified volume is the volume, unless there is a plainer one", () => {
  check(GAS, "04 93 3E 40E20100", { volume: 123.456 });
  check(GAS, "04 93 3A 40E20100", { volume: 123.456 });
  check(GAS, `04963A ${int32(7)} 04963E ${int32(8)}`, { volume: 8 });
  check(GAS, `04963E ${int32(8)} 0416 ${int32(9)}`, { volume: 9 });
  check(GAS, [`04963E ${int32(8)} 1F`, `0416 ${int32(9)}`], { volume: 9 });
  check(WATER, "04 13 40E20100 04 93 3B 46E20100", { volume: 123.456 });
  check(WATER, `04963B ${int32(9)} 04963C ${int32(2)}`, { volume: 9, volume_backward: 2 });
});

test("limits, rates, forecasts and pulse values are no counters", () => {
  check(WATER, `0416 ${int32(1)} ${["48", "22", "7E", "28"].map((vife) => `0496${vife} ${int32(5)}`).join("")}`, {
    volume: 1,
  });
});

test("beside forward energy, the plain one may be a net figure", () => {
  check(ELECTRICITY, `0403 ${int32(-2)} 04833B ${int32(5)} 04833C ${int32(7)} 0483FC10 ${int32(12)}`, {
    energy_import: 5,
    energy_export: 7,
    energy_total: 12,
  });
});

test("tariffs with no total are added up, over all telegrams", () => {
  const tariffs = { energy_import_t1: 10_000, energy_import_t2: 5000 };
  check(ELECTRICITY, "8C 10 04 00100000 8C 20 04 00050000", { energy_import: 15_000, ...tariffs });
  check(ELECTRICITY, ["8C1004 00100000 1F", "8C2004 00050000 8C1004 00100000"], {
    energy_import: 15_000,
    ...tariffs,
  });
  check(ELECTRICITY, ["8C1004 00100000 8C2004 00050000 1F", "0C04 00200000"], {
    energy_import: 20_000,
    ...tariffs,
  });
  assert.is(decoded(ELECTRICITY, `8410833C ${int32(3)} 8420833C ${int32(4)}`).values.energy_export, 7);
});

test("no total is made of some of the tariffs, or stands in for one that is missing for now", () => {
  const [t1, first] = [`841003 ${int32(3)}`, { energy_import_t1: 3 }];
  check(ELECTRICITY, `${t1} 842003 00000080`, first, "not valid");
  check(ELECTRICITY, `${t1} 3403 ${int32(9)}`, first, "not valid");
  check(ELECTRICITY, `${t1} 843003 ${int32(4)}`, { ...first, energy_import_t3: 4 }, "no total");
  check(ELECTRICITY, `${t1} 84B01003 ${int32(4)}`, first, "has no name", "no total");
  check(ELECTRICITY, `${t1} 842003 01`, first, "cannot be decoded", "no total");
  check(WATER, `3416 ${int32(0)} 04963B ${int32(9)} 023E 0100`, { volume_flow: 1 }, "no counter to freeze");
});

test("no counter is negative", () => {
  check(ELECTRICITY, "04 03 00000090", {}, "no counter to freeze", "negative");
  check(WATER, "0C13 010000F0 0406 01000000", { heat_energy: 1000 }, "negative");
  check(HEAT, "0506 000080BF 0416 01000000", { volume: 1 }, "negative");
});

test("what could be billed and has no name is pointed out, once it has counted something", () => {
  const volume = `0416 ${int32(1)}`;
  for (const code of ["844016", "0483FF05", "841016", "04963D", "84406E", "84401B"]) {
    check(WATER, volume + code + int32(0), { volume: 1 });
    check(WATER, volume + code + int32(2), { volume: 1 }, "has no name");
  }
  check(WATER, `${volume} 4416 ${int32(2)} 1416 ${int32(2)}`, { volume: 1 });
});

test("a meter with nothing to freeze is pointed out, and a sensor is not", () => {
  check(GAS, `4413 ${int32(7)} 0267 1400`, { temperature_external: 20 }, "has no name", "no counter to freeze");
  check("XYZ 01 1B", "0267 1400", { temperature_external: 20 });
  check("XYZ 01 08", "0C6E 87190000", { heat_cost_allocation: 1987 });
});

test("a unit's text may stand before or after its VIFEs, and a telegram may be padded", () => {
  const volume = `0416 ${int32(3)}`;
  for (const text of [
    "02FC 03485225 74 2215",
    "02FC 74 03485225 2215",
    "02FC F422 0148 2215",
    "02FC 00 0148 2215",
  ]) {
    check(WATER, text + volume, { volume: 3 });
  }
  for (const padding of ["2F2F2F", "FFFFFF", "00", "000000"]) check(WATER, volume + padding, { volume: 3 });
});

test("a telegram that breaks off gives what comes before, and an alarm", () => {
  for (const rest of ["3F 0406 01000000", "0406 0100", "0D06 F7 0406 01000000", "84"]) {
    check(HEAT, `0416 ${int32(3)} ${rest}`, { volume: 3 }, "cannot be decoded to its end");
  }
});

test.run();
