import { test } from "uvu";
import * as assert from "uvu/assert";
import { valuesOf } from "../../../src/commissioning/settings/requests.ts";
import { findModel } from "../../../src/meters/catalogue.ts";
import { bytes } from "../../support/bytes.ts";
import { changeOf, controlOf } from "../../support/controls.ts";

// Every expected register here is from a manual's example or table. No simulator takes part.

/** A master whose registers, by function and wire address, hold the given hex; all others are 0. */
function meterWith(contents = {}) {
  const spaces = { 3: new Uint8Array(0x20000), 4: new Uint8Array(0x20000) };
  for (const [place, hex] of Object.entries(contents)) {
    const [code, address] = place.split(":").map(Number);
    spaces[code].set(bytes(hex), 2 * address);
  }
  const writes = [];
  const master = {
    read: async (_slave, code, start, count) => new DataView(spaces[code].buffer, 2 * start, 2 * count),
    writeMany: async (_slave, start, words) => void writes.push([start, ...words]),
  };
  return { writes, visit: { master, slave: {}, memo: { splits: "", setup: "" } } };
}

async function written(model, name, values, contents, present) {
  const control = controlOf(model, name);
  const { writes, visit } = meterWith(contents);
  await control.write(visit, changeOf(control, values, present));
  return writes;
}

async function shown(model, name, contents) {
  const control = controlOf(model, name);
  return valuesOf(control.fields, await control.read(meterWith(contents).visit));
}

const zeros = (count) => Array(count).fill(0);
const status = (command, result) => ({
  "3:0x14FE": [command, result].map((word) => word.toString(16).padStart(4, "0")).join(""),
});

const WIRING = {
  system: "3ph4w",
  frequency: 50,
  vt_primary: 20000,
  vt_secondary: 100,
  cts: 3,
  ct_primary: 400,
  ct_secondary: 5,
  vt_connection: "wye",
};
const COMMANDS = [
  ["clock", { time: "2026-11-30T14:05:09" }, [1003, 0, 2026, 11, 30, 14, 5, 9, 0]],
  ["wiring", WIRING, [2000, 0, 3, 4, 11, 50, ...zeros(8), 0x469c, 0x4000, 100, 3, 400, 5, ...zeros(4), 2]],
  ["wiring", { system: "1ph3w", frequency: 60 }, [2000, 0, 1, 3, 2, 60, ...zeros(19)]],
  ["pulse_output", { mode: "reactive", constant: 100 }, [2003, 0, 6, 1, 0x42c8, 0, ...zeros(8)]],
  ["pulse_output", { mode: "off", constant: 1 }, [2003, 0, 3, 0, 0x3f80, 0, ...zeros(8)]],
  ["pulse_width", { width: 200 }, [2038, 0, 0, 200]],
  ["led", { led: "reactive" }, [2039, 0, 1]],
  ["tariff_mode", { tariff_mode: "clock" }, [2060, 0, 4]],
  ["tariff", { tariff: 3 }, [2008, 0, 3]],
  ["input_reset", { resets: "on" }, [6017, 0, 1]],
  [
    "input_metering",
    { label: "Gas", constant: 500, metering: "on" },
    [6014, 0, 1, 0x4761, 0x7300, ...zeros(18), 0x43fa, 0, 0, 1],
  ],
  ["overload", { alarm: "on", pickup: 100 }, [7000, 0, 9, 0, 0, 0, 1, 0x42c8, 0, ...zeros(13)]],
  ["overload_output", { output: "on" }, [20000, 0, ...zeros(4), 1]],
  ["acknowledge_overload", {}, [20001, 0]],
  ["communication", { address: 247, baud: 38400, parity: "odd" }, [5000, 0, 0, 0, 247, 2, 1, 0]],
  ["reset_partial", {}, [2020, 0]],
  ["reset_input", {}, [2023, 0]],
  [
    "phase_names",
    { l1: "A", l2: "B", l3: "C" },
    [6018, 0, 0x4100, ...zeros(4), 0x4200, ...zeros(4), 0x4300, ...zeros(4)],
  ],
];

test("iEM3x55: each command's block, at register 5250", async () => {
  for (const [name, values, block] of COMMANDS) {
    assert.equal(await written("iem3x55", name, values, status(block[0], 0)), [[0x1481, ...block]], name);
  }
  const writable = findModel("iem3x55").controls.filter(({ kind }) => kind !== "report");
  assert.equal(new Set(COMMANDS.map(([name]) => name)).size, writable.length);
});

test("iEM3x55: result codes come in words, and another command's result is not taken for ours", async () => {
  const failure = (contents) =>
    written("iem3x55", "tariff", { tariff: 1 }, contents).catch(({ message }) => message);
  assert.match(await failure(status(2008, 3000)), "3000 (invalid command)");
  assert.match(await failure(status(2008, 3001)), "3001 (invalid parameter)");
  assert.match(await failure(status(2008, 3002)), "3002 (invalid number of parameters)");
  assert.match(await failure(status(2008, 3007)), "3007 (operation not performed)");
  assert.match(await failure(status(2060, 0)), "reports on command 2060");
});

test("iEM3x55: settings are read at the manual's addresses", async () => {
  for (const [name, contents, values] of [
    ["clock", { "3:0x0734": "001A 0B5E 0E05 2328" }, { time: "2026-11-30T14:05:09" }],
    ["wiring", { "3:0x07DF": "000B 0032", "3:0x07E9": "469C4000 0064 0003 0190 0005", "3:0x07F3": "0002" }, WIRING],
    ["communication", { "3:0x1964": "0005 0001 0002" }, { address: 5, baud: 19200, parity: "none" }],
    ["pulse_output", { "3:0x25C8": "0006", "3:0x0853": "3C23D70A" }, { mode: "reactive", constant: 0.01 }],
    ["pulse_width", { "3:0x0850": "0032" }, { width: 50 }],
    ["tariff", { "3:0x105E": "0004" }, { tariff: 4 }],
    [
      "input_metering",
      { "3:0x1B77": "476173", "3:0x1B8B": "43FA0000", "3:0x1B8E": "0001" },
      { metering: "on", label: "Gas", constant: 500 },
    ],
    ["input_reset", { "3:0x1C69": "0005" }, { resets: "on" }],
    ["overload", { "3:0xAFC8": "0100 42C80000" }, { alarm: "on", pickup: 100 }],
    ["overload_output", { "3:0xAFCB": "0100" }, { output: "on" }],
    ["phase_names", { "3:0xDEA7": "41", "3:0xDEAC": "42", "3:0xDEB1": "43" }, { l1: "A", l2: "B", l3: "C" }],
  ]) {
    assert.equal(await shown("iem3x55", name, contents), values, name);
  }
  const { vt_primary, cts } = await shown("iem3x55", "wiring", { "3:0x07E9": "FFC00000 FFC0 FFC0" });
  assert.equal([vt_primary, cts], [null, null]);
});

const SAVE = [12, 1];
const REGISTERS = [
  // The manual's examples of T9, T10 and T4.
  ["clock", { time: "2000-09-10T15:42:03" }, [161, 0x0003, 0x4215, 0x1009, 0x07d0], SAVE],
  ["wiring", { ct_primary: 100_000, options: "reverse-flow" }, [145, 0xa710], [151, 2], SAVE],
  ["wiring", { connection: "3u", ct_secondary: 5 }, [143, 4, 5000], SAVE],
  [
    "wiring",
    { vt_secondary: 10, vt_primary: 230, current_range: 100, voltage_range: 2.5, frequency: 50 },
    [146, 10000, 2300, 10000, 250, 50],
    SAVE,
  ],
  ["communication", { address: 33, baud: 115200, stopBits: 2, parity: "none" }, [202, 33, 7, 1, 0], SAVE],
  ["infrared", { address: 5, baud: 9600, stopBits: 1, parity: "even" }, [252, 5, 3, 0, 2], SAVE],
  ["mbus_port", { address: 9, baud: 2400, secondary: "12345678" }, [271, 9, 3, 0x00bc, 0x614e], SAVE],
  ["summer_time", { automatic: "on" }, [166, 1], SAVE],
  ["tariff", { tariff: 6 }, [30, 6]],
  ["tariff_source", { source: "input" }, [401, 0], SAVE],
  ["relay", { relay: "on" }, [15, 1]],
  ["installation", { connection: "2w3-vector", password: "DCBA" }, [51, 0x4443, 0x4241], [53, 3], SAVE],
  ["energy", { exponent: -3, total: "by-phase", reactive: "delayed-current" }, [402, 0xfffd], [419, 1, 1], SAVE],
  [
    "counter_1",
    { counts: "reactive-l2", quadrants: "q1,q2,absolute", exponent: 2, tariffs: "1,6" },
    [437, 10, 0x13, 2, 0x21],
    SAVE,
  ],
  ["counter_16", { counts: "apparent-by-phase" }, [497, 35], SAVE],
  ["auto_freeze", { interval: 1440 }, [1901, 1440], SAVE],
  ["labels", { location: "A" }, [121, 0x4120, ...Array(19).fill(0x2020)], SAVE],
  ["labels", { description: "" }, [101, ...Array(20).fill(0x2020)], SAVE],
  [
    "display",
    {
      counter_names: "letters",
      contrast: -10,
      backlight: 3,
      backlight_time: 4,
      scroll: 60,
      return_mode: 2,
      averaging: 1,
      key_lock: "on",
    },
    [170, 1, 0xfff6, 3, 4, 60],
    [188, 2],
    [192, 10, 1],
    SAVE,
  ],
  [
    "scrolling",
    { fixed_counters: "n1,n4", counters: "9", measurements: "voltage-ln-phases,frequency", others: "clock" },
    [184, 9, 0x100, 0x1080, 0x10],
    SAVE,
  ],
  ["screen_1", { line_1: 7 }, [175, 7], SAVE],
  ["screen_3", { line_3: 8 }, [183, 8], SAVE],
  ["password_1", { new_password: "BBBB" }, [6, 0x4242, 0x4242], SAVE],
  [
    "password_2",
    { new_password: "DDDD", password: "CCCC" },
    [1, 0x4343, 0x4343],
    [8, 0x4444, 0x4444],
    SAVE,
    [11, 1],
  ],
  ["unlock", { key: "BBBB" }, [1, 0x4242, 0x4242]],
  ["lock", {}, [11, 1]],
  ["reset_counters", { counters: "1,16" }, [31, 0x8001]],
  ["reset_outputs", { outputs: "relay-2,infrared" }, [14, 0x0102]],
  ["save", {}, SAVE],
  ["abort", {}, [12, 2]],
  ["restart", {}, [12, 3]],
];

test("IE38MD: the registers that each setting and command writes", async () => {
  for (const [name, values, ...writes] of REGISTERS) {
    assert.equal(await written("ie38md", name, values, { "3:10": "0002" }), writes, name);
  }
  const untried = findModel("ie38md").controls.filter(
    ({ kind, name }) => kind !== "report" && !REGISTERS.some(([tried]) => tried === name),
  );
  assert.equal(
    untried.filter(({ name }) => !/^(counter|screen)_\d/.test(name)),
    [],
  );
});

test("IE38MD: the manual's T_Time example, and a ratio that T4 cannot hold", async () => {
  assert.equal(await shown("ie38md", "clock", { "3:161": "7503 4215 1009 07D0" }), { time: "2000-09-10T15:42:03" });
  assert.equal(await shown("ie38md", "clock", {}), { time: null });
  assert.match(
    await written("ie38md", "wiring", { vt_primary: 12345.6 }).catch(({ message }) => message),
    "more digits",
  );
});

test("IE38MD: the interval's three blocks and the RAM logger, with the manual's T5, T6 and T17 examples", async () => {
  const read = async (name, contents) => {
    const { codes, rows } = await controlOf("ie38md", name).read(meterWith(contents).visit);
    return { codes, rows: [...rows] };
  };
  const interval = await read("interval", {
    "4:5500": "0258 007B 0009",
    "4:5707": "FE005996",
    "4:5507": "FD01E240",
    "4:5640": "FDFE1DC0",
  });
  assert.equal(interval.codes, { duration: 60, age: 12.3, number: 9 });
  assert.equal(
    interval.rows.find(([name]) => name === "voltage_l1"),
    ["voltage_l1", "V", 229.34, 123.456, 0],
  );
  assert.equal(
    interval.rows.find(([name]) => name === "power"),
    ["power", "W", 0, 0, -123.456],
  );
  assert.equal((await read("interval", {})).rows, []);
  assert.equal((await read("logger", { "4:6000": "0010 000F 0002 000A 3039 CFC7 1111" })).rows, [
    [0, "00:10", 123.45],
    [15, "23:55", -123.45],
  ]);
  assert.equal((await read("logger", { "4:6000": "0010 000F 0001 FFFF 3039" })).rows, [[0, null, 123.45]]);
});

test.run();
