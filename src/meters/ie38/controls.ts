import { READ_HOLDING, READ_INPUT } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import {
  type Command,
  type Control,
  choiceField,
  clockField,
  type Field,
  inOrder,
  numberField,
  numberOf,
  type Setting,
  switchField,
  textField,
} from "../shared/controls.ts";
import type { ModbusVisit } from "../shared/model.ts";
import { COUNTER_SETTINGS, RESET } from "./counter-controls.ts";
import { DISPLAY_SETTINGS } from "./display-controls.ts";
import {
  ABORT,
  at,
  EIGHT_DIGITS,
  type Holding,
  ifLocked,
  LOCK,
  logIn,
  OPERATOR_COMMAND,
  PASSWORDS,
  passwordField,
  SAVE,
  stored,
  T1,
  TIME_AND_DATE,
  text,
  withAccess,
  writeWord,
} from "./holding.ts";
import { MEASUREMENT_SETTINGS } from "./measurement-controls.ts";
import { ACCESS, REPORTS } from "./reports.ts";

const RESTART = 3;
const RESET_OUTPUTS = 14;
/** The seconds since the latest freeze, and then its cause. */
const LATEST_FREEZE = 1903;
const BY_POWER_UP = 0;
const BAUDS = constant(inOrder([1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]));

function port(register: number, slowestBaudCode: number): Holding[] {
  return [
    at(register, T1, numberField("address", "Address", 1, 247)),
    at(register + 1, T1, choiceField("baud", "Baud rate", BAUDS.slice(slowestBaudCode), "Bd")),
    at(register + 2, T1, choiceField("stopBits", "Stop bits", inOrder([1, 2]))),
    at(register + 3, T1, choiceField("parity", "Parity", inOrder(["none", "odd", "even"]))),
  ];
}

/** A value that is written to one register and shows in an input register. A restart forgets it. */
function switched(
  group: string,
  level: number,
  register: number,
  shownAt: number,
  field: Field,
  ifRefused: string,
): Setting<ModbusVisit> {
  return {
    kind: "setting",
    name: field.name,
    title: field.label,
    group,
    fields: [field],
    password: PASSWORDS[level],
    ifRefused,
    write: (visit, { all, password }) =>
      withAccess(visit, level, password, () => writeWord(visit, register - 40000, numberOf(all, field.name))),
    async read({ master, slave }) {
      const code = (await master.read(slave, READ_INPUT, shownAt - 30000, 1)).getUint16(0);
      // 250 and 255 mean that no relay answers.
      return { [field.name]: code < 250 ? code : undefined };
    },
  };
}

const TARIFF: Setting<ModbusVisit> = constant({
  ...switched(
    "Tariffs",
    1,
    40030,
    30405,
    choiceField("tariff", "Active tariff", [1, 2, 3, 4, 5, 6]),
    `tariff_source must not be the input; or ${ifLocked(1)}`,
  ),
  help: "The meter forgets it in a power cut. A running gateway then sends it again.",
  async hasRestarted({ master, slave }, seconds) {
    const latest = await master.read(slave, READ_HOLDING, LATEST_FREEZE, 3);
    return latest.getUint16(4) === BY_POWER_UP && latest.getUint32(0) <= seconds;
  },
});

function operator(name: string, title: string, value: number): Command<ModbusVisit> {
  return {
    kind: "command",
    name,
    title,
    group: "Maintenance",
    fields: [],
    password: PASSWORDS[1],
    ifRefused: ifLocked(1),
    write: (visit, { password }) => withAccess(visit, 1, password, () => writeWord(visit, OPERATOR_COMMAND, value)),
  };
}

function newPassword(level: number): Setting<ModbusVisit> {
  return stored(
    {
      group: "Security",
      name: `password_${level}`,
      title: `Password of level ${level}`,
      help: "AAAA is no password. That of level 1 works only while level 2 has one.",
      confirm: "A password cannot be read back. If that of level 2 is lost, only Iskra can unlock the meter.",
      read: undefined,
    },
    2,
    [at(40004 + 2 * level, text(2), passwordField("new_password", "New password"))],
  );
}

const COMMUNICATION = constant([
  stored(
    { group: "Communication", name: "communication", title: "Address and line", role: "link" },
    2,
    port(40202, 1),
  ),
  stored({ group: "Communication", name: "infrared", title: "Infrared port" }, 2, port(40252, 3)),
  stored(
    {
      group: "Communication",
      name: "mbus_port",
      title: "M-Bus port",
      help: "For an IE38MM that is reached through its infrared port.",
    },
    2,
    [
      at(40271, T1, numberField("address", "Primary address", 0, 250)),
      at(40272, T1, choiceField("baud", "Baud rate", inOrder([600, 1200, 2400, 4800, 9600], 1), "Bd")),
      at(40273, EIGHT_DIGITS, textField("secondary", "Secondary address", "\\d{8}", "8 digits")),
    ],
  ),
]);

const SECURITY: readonly Control<ModbusVisit>[] = constant([
  ACCESS,
  newPassword(1),
  newPassword(2),
  {
    kind: "command",
    name: "unlock",
    title: "Unlock the meter until it is locked",
    group: "Security",
    fields: [passwordField("key", "Password of level 1 or 2")],
    write: (visit, { given }) => logIn(visit, String(given.key), 1),
  },
  {
    kind: "command",
    name: "lock",
    title: "Lock the meter",
    group: "Security",
    fields: [],
    write: (visit) => writeWord(visit, LOCK, 1),
  },
]);

const RESET_ALARM_OUTPUTS: Command<ModbusVisit> = constant({
  kind: "command",
  name: "reset_outputs",
  title: "Reset alarm outputs",
  group: "Resets",
  password: PASSWORDS[1],
  ifRefused: ifLocked(1),
  fields: [
    {
      ...choiceField("outputs", "Outputs", [
        [0x001, "relay-1"],
        [0x002, "relay-2"],
        [0x100, "infrared"],
      ]),
      type: "flags",
    },
  ],
  write: (visit, { given, password }) =>
    withAccess(visit, 1, password, () => writeWord(visit, RESET_OUTPUTS, numberOf(given, "outputs"))),
});

/** The settings of the manual's appendix A, and the auto-freeze interval of its section 3.4. */
export const IE38MD_CONTROLS: readonly Control<ModbusVisit>[] = constant([
  ...COMMUNICATION,
  stored({ group: "Clock", name: "clock", title: "Clock", role: "clock" }, 1, [
    at(40161, TIME_AND_DATE, clockField(1000)),
  ]),
  stored({ group: "Clock", name: "summer_time", title: "Summer time" }, 1, [
    at(40166, T1, switchField("automatic", "The meter changes by itself")),
  ]),
  TARIFF,
  stored({ group: "Tariffs", name: "tariff_source", title: "Tariff after a restart" }, 1, [
    at(40401, T1, choiceField("source", "Tariff", [[0, "input", "By the tariff input"], 1, 2, 3, 4, 5, 6])),
  ]),
  switched(
    "Relay",
    0,
    40015,
    30197,
    switchField("relay", "Relay at the infrared port"),
    "a relay must sit at the infrared port, in the mode Manual",
  ),
  ...MEASUREMENT_SETTINGS,
  ...COUNTER_SETTINGS,
  stored(
    {
      group: "Freeze",
      name: "auto_freeze",
      title: "The meter's own freezes",
      role: "latch",
      help: "They use the same registers as the gateway's freezes, so they cannot be switched on while those are scheduled.",
    },
    1,
    [at(41901, T1, { ...numberField("interval", "Interval", 0, 0xffff, "min"), help: "0: off" })],
  ),
  ...DISPLAY_SETTINGS,
  ...SECURITY,
  RESET,
  RESET_ALARM_OUTPUTS,
  operator("save", "Save settings that were written by other means", SAVE),
  {
    ...operator("abort", "Drop settings that are not saved", ABORT),
    confirm: "Settings that another program has written and not saved are lost.",
  },
  {
    ...operator("restart", "Restart the meter", RESTART),
    confirm: "The meter loses its RAM logger, its frozen counters and any setting that is not saved.",
    // A restart locks the meter by itself.
    async write(visit, { password }) {
      if (password) await logIn(visit, password, 1);
      await writeWord(visit, OPERATOR_COMMAND, RESTART);
    },
  },
  ...REPORTS,
]);
