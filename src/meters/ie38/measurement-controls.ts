import { READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import { choiceField, flagsField, numberField, numberOf } from "../shared/controls.ts";
import { textWords } from "../shared/register-fields.ts";
import { at, passwordField, scaled, shortFloat, stored, T1, T2, writeAndSave } from "./holding.ts";

const INSTALLATION_PASSWORD = 51;
const INSTALLATION = 53;
const MISCOUNTS = "Energy that is counted with a wrong setting cannot be corrected.";

const ONE_TIME_INSTALLATION = stored(
  {
    group: "Measurement",
    name: "installation",
    title: "Installation, which can be set only once",
    confirm: "The meter takes this setting once in its life. It can never be changed again.",
    password: passwordField("password", "Installation password: DCBA, by the manual, for all but 3w4-vector"),
    ifRefused: "all but 3w4-vector need the installation password",

    async write(visit, { given, password }) {
      const connection = numberOf(given, "connection");
      const present = (await visit.master.read(visit.slave, READ_HOLDING, INSTALLATION, 1)).getUint16(0);
      if (present !== 0 && present !== connection)
        throw new InputError("the installation setting has been made, and cannot be changed");
      if (connection === 0) throw new InputError("connection: choose one of the three connections");
      if (connection > 1 && !password)
        throw new InputError("password: this connection needs the installation password");
      if (password) await visit.master.writeMany(visit.slave, INSTALLATION_PASSWORD, textWords(password, 2, " "));
      await writeAndSave(visit, present === connection ? [] : [[INSTALLATION, [connection]]]);
    },
  },
  0,
  [
    at(
      40053,
      T1,
      choiceField("connection", "Connection", [
        [0, "not-set", "Not set"],
        [1, "3w4-vector", "3W4, 1W or 3W3: the sum of the phases"],
        [2, "3w4-arithmetic", "3W4 or 1W: each phase alone"],
        [3, "2w3-vector", "2W3: the sum of the phases"],
      ]),
    ),
  ],
);

export const MEASUREMENT_SETTINGS = constant([
  ONE_TIME_INSTALLATION,
  stored({ group: "Measurement", name: "wiring", title: "Wiring and transformers", confirm: MISCOUNTS }, 2, [
    at(
      40143,
      T1,
      choiceField("connection", "Connection", [
        [1, "1b", "1 phase"],
        [2, "3b", "3 wires, balanced"],
        [3, "4b", "4 wires, balanced"],
        [4, "3u", "3 wires, unbalanced"],
        [5, "4u", "4 wires, unbalanced"],
      ]),
    ),
    at(40144, shortFloat(-3), { ...numberField("ct_secondary", "CT secondary", 0.001, 16_383, "A"), step: 0.001 }),
    at(40145, shortFloat(-1), { ...numberField("ct_primary", "CT primary", 0.1, 1_638_300, "A"), step: 0.1 }),
    at(40146, shortFloat(-3), { ...numberField("vt_secondary", "VT secondary", 0.001, 16_383, "V"), step: 0.001 }),
    at(40147, shortFloat(-1), { ...numberField("vt_primary", "VT primary", 0.1, 1_638_300, "V"), step: 0.1 }),
    at(40148, scaled(-2), { ...numberField("current_range", "Current input range", 5, 260, "%"), step: 0.01 }),
    at(40149, scaled(-2), { ...numberField("voltage_range", "Voltage input range", 2.5, 100, "%"), step: 0.01 }),
    at(40150, T1, choiceField("frequency", "Nominal frequency", [50], "Hz")),
    at(40151, T1, flagsField("options", "Options", ["hide-wrong-connection", "reverse-flow", "reverse-ct"])),
  ]),
  stored({ group: "Measurement", name: "energy", title: "How energy is counted", confirm: MISCOUNTS }, 2, [
    at(40402, T2, numberField("exponent", "Common exponent of the counters", -3, 4)),
    at(
      40419,
      T1,
      choiceField("total", "Total energy", [
        [0, "sum", "The sum of the phases"],
        [1, "by-phase", "Each phase alone"],
      ]),
    ),
    at(
      40420,
      T1,
      choiceField("reactive", "Reactive power", [
        [0, "standard", "From S and P"],
        [1, "delayed-current", "By the delayed current"],
      ]),
    ),
  ]),
]);
