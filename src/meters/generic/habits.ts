import { constant } from "../../util/constant.ts";
import { IEM3X35_HABIT } from "../iem3000/mbus-habit.ts";
import { EASTRON_HABITS } from "../le03mb/habits.ts";
import { byCode, bySubunit, THREE_PHASES } from "../shared/habit-rules.ts";
import type { Habit, HabitRule } from "../shared/record-rules.ts";
import { ELECTRICITY } from "../shared/telegrams.ts";

const ELECTRIC = constant([ELECTRICITY]);
const HEAT = constant([0x04, 0x0c, 0x0d]);
const HEAT_AND_COOLING = constant([0x0d]);

const COOLING_IN_TARIFF_1: HabitRule = constant([
  { quantity: "energy", tariff: 1 },
  { name: "cooling_energy", isWeak: true },
]);

/**
 * Every habit that fits a telegram applies, in this order. Each has a telegram and its values in the tests, and
 * its source in the docs.
 */
export const HABITS: readonly Habit[] = constant<Habit[]>([
  ...EASTRON_HABITS,
  IEM3X35_HABIT,
  {
    title: "ABB",
    makers: ["ABB"],
    media: ELECTRIC,
    endsWithStatus: true,
    rules: [
      [{ quantity: "energy", subunit: 1 }, { direction: "backward" }],
      [{ subunit: 2 }, { kind: "reactive" }],
      [
        { quantity: "energy", subunit: 3 },
        { kind: "reactive", direction: "backward" },
      ],
      [{ subunit: 4 }, { kind: "apparent" }],
      [{ quantity: "energy", subunit: 5 }, { ignored: "apparent energy of export" }],
      ...[6, 7, 8].map(
        (subunit): HabitRule => [{ quantity: "energy", subunit }, { ignored: "import less export" }],
      ),
      ...byCode({ ...THREE_PHASES, "04": "n", "05": "l12", "06": "l23", "07": "l31", "72": "partial" }),
      [{ code: "13" }, { name: "tariff" }],
      [{ code: "59" }, { name: "frequency", exponent: -2 }],
      [{ code: "60" }, { name: "power_factor", exponent: -3 }],
      ...[1, 2, 3].map((n): HabitRule => [{ code: `E0 FF 0${n}` }, { name: `power_factor_l${n}`, exponent: -3 }]),
    ],
  },
  {
    title: "Saia-Burgess, Finder 7E and Eltako",
    // Some leave the maker's code at zero.
    makers: ["SBC", "FIN", "ELT", "@@@"],
    media: ELECTRIC,
    rules: [[{ quantity: "power", subunit: 1 }, { kind: "reactive" }], ...byCode({ "00": "", ...THREE_PHASES })],
  },
  {
    title: "Saia-Burgess, with a record of the direction",
    makers: ["SBC"],
    hasCode: "14",
    hasNoTotal: true,
    rules: [],
  },
  {
    title: "EMU",
    makers: ["EMU"],
    media: ELECTRIC,
    rules: [
      [{ subunit: 2 }, { kind: "reactive" }],
      ...byCode({ "00": "", ...THREE_PHASES }),
      [{ code: "52" }, { name: "frequency", exponent: -1 }],
      ...[1, 2, 3].map((n): HabitRule => [{ code: `E1 FF 0${n}` }, { name: `power_factor_l${n}`, exponent: -2 }]),
    ],
  },
  {
    title: "Carlo Gavazzi",
    makers: ["GAV"],
    media: ELECTRIC,
    rules: [[{ quantity: "dimensionless", whileScale: ["dimensionless", -3] }, { name: "power_factor" }]],
  },
  {
    title: "eBZ and EasyMeter",
    makers: ["EBZ", "ESY"],
    rules: byCode(THREE_PHASES),
  },
  {
    title: "Gossen Metrawatt EMMOD206",
    makers: ["GMC"],
    versions: [0xe6],
    rules: [
      ...bySubunit("voltage"),
      ...bySubunit("current"),
      [{ quantity: "energy", subunit: 1 }, { direction: "backward" }],
      [{ quantity: "energy", subunit: 2 }, { kind: "reactive" }],
      [
        { quantity: "energy", subunit: 3 },
        { kind: "reactive", direction: "backward" },
      ],
    ],
  },
  {
    title: "Gossen Metrawatt, with a code for each direction",
    makers: ["GMC"],
    rules: [
      [{ quantity: "energy", code: "80 FF 00" }, { direction: "forward" }],
      [{ quantity: "energy", code: "81 FF 00" }, { direction: "backward" }],
    ],
  },
  {
    title: "IME Nemo",
    makers: ["IME"],
    versions: [0x1d],
    rules: [
      [{ subunit: 1 }, {}],
      [{ subunit: 2 }, { kind: "reactive" }],
      [{ tariff: 1 }, {}],
      [{ quantity: "energy", tariff: 2 }, { suffix: "partial" }],
      [{ quantity: "power", tariff: 2 }, { direction: "backward" }],
      [{ quantity: "current", code: "04" }, { suffix: "n" }],
      ...byCode({ ...THREE_PHASES, "04": "l12", "05": "l23", "06": "l31" }),
      [{ code: "5A" }, { name: "frequency", exponent: -1 }],
    ],
  },
  {
    title: "Kamstrup",
    makers: ["KAM"],
    media: [...HEAT, 0x0a, 0x0b],
    rules: [
      [{ quantity: "energy", code: "02" }, { name: "cooling_energy" }],
      [{ quantity: "energy", subunit: 3 }, { name: "cooling_energy" }],
    ],
  },
  {
    title: "Engelmann and Zenner",
    makers: ["EFE", "ZRI"],
    media: HEAT,
    rules: [COOLING_IN_TARIFF_1],
  },
  {
    title: "Diehl Sharky 774",
    makers: ["DME"],
    versions: [0x41],
    media: HEAT,
    rules: [COOLING_IN_TARIFF_1, [{ quantity: "volume", tariff: 2 }, { ignored: "the volume while cooling" }]],
  },
  {
    title: "Apator Elf 2",
    makers: ["APA"],
    versions: [0x42],
    rules: [
      [{ quantity: "energy", subunit: 1 }, { name: "cooling_energy" }],
      [{ quantity: "volume", subunit: 1 }, { ignored: "the volume while cooling" }],
    ],
  },
  {
    title: "B Meters Hydrocal M3",
    makers: ["BMT"],
    layout: "energy,date and time,volume,energy,volume,volume,volume,flow temperature,return temperature".split(
      ",",
    ),
    rules: [
      [{ position: 4 }, { name: "cooling_energy" }],
      [{ position: 5 }, { ignored: "the volume while cooling" }],
      [{ position: 6 }, { doubted: "pulse input 1" }],
      [{ position: 7 }, { doubted: "pulse input 2" }],
    ],
  },
  {
    title: "Any heat and cooling meter",
    media: HEAT_AND_COOLING,
    rules: [COOLING_IN_TARIFF_1],
  },
  {
    title: "Itron Cyble",
    makers: ["ACW"],
    versions: [0x14],
    rules: [[{ quantity: "volume", code: "" }, { direction: "backward" }]],
  },
  {
    title: "Integra Aquastream",
    makers: ["IMT"],
    rules: [[{ quantity: "volume", tariff: 1 }, { direction: "backward" }]],
  },
]);
