import { withColons } from "../../protocols/lon/addresses.ts";
import { knownVariables, readNeuronId, readProgramId, readState } from "../../protocols/lon/services.ts";
import { constant } from "../../util/constant.ts";
import {
  type Cell,
  type Codes,
  type Command,
  type Control,
  calendarOf,
  choiceField,
  clockField,
  type Field,
  numberField,
  numberOf,
  type Report,
  type Setting,
  switchField,
  textField,
} from "../shared/controls.ts";
import type { LonVisit } from "../shared/model.ts";
import * as iem from "./fields.ts";
import { POINTS } from "./lon-points.ts";
import { writeMembers, writeNumber, writeSized } from "./lon-properties.ts";
import * as snvt from "./lon-variables.ts";

/** A field, and the variable that shows it. */
type Row = readonly [
  field: Field,
  name: string,
  type: snvt.Snvt<number | string>,
  convert?: (sent: number) => number | undefined,
];
type Access = Pick<Setting<LonVisit>, "fields" | "read" | "write">;

const METERING = 3;
const RESET_BY_INPUT = 5;
/** An SNVT_switch at 100 %, with the state 1. */
const FULL = 200;

async function readRows(visit: LonVisit, rows: readonly Row[]): Promise<Codes> {
  const codes: Record<string, Codes[string]> = {};
  for (const [field, name, type, convert] of rows) {
    const sent = await snvt.fetchNamed(visit, name, type);
    if (!Number.isNaN(sent)) codes[field.name] = convert && typeof sent === "number" ? convert(sent) : sent;
  }
  return codes;
}

function shown(rows: readonly Row[]): Pick<Access, "fields" | "read"> {
  constant(rows);
  return { fields: rows.map(([field]) => field), read: (visit) => readRows(visit, rows) };
}

/** The rows are the property's members, in order. */
function structure(name: string, rows: readonly Row[]): Access {
  return {
    ...shown(rows),
    async write(visit, { all }) {
      const present = await readRows(visit, rows);
      // A meter that is connected directly has no transformers.
      const members = rows.flatMap(([field]) => {
        const code = present[field.name];
        const isLarge = field.type === "number";
        return typeof code === "number" ? [{ present: code, wanted: numberOf(all, field.name), isLarge }] : [];
      });
      await writeMembers(visit, name, members);
    },
  };
}

function single(name: string, row: Row): Access {
  return { ...shown([row]), write: (visit, { all }) => writeNumber(visit, name, numberOf(all, row[0].name)) };
}

function watching(name: string, type: snvt.Snvt): Pick<Command<LonVisit>, "observe"> {
  return { observe: async (visit) => [(await snvt.fetchNamed(visit, name, type)) ?? Number.NaN] };
}

function switchOn(name: string): Command<LonVisit>["write"] {
  return (visit) =>
    writeSized(visit, name, (length, type) =>
      length === 2 && (type === snvt.SWITCH.number || type === 0) ? [FULL, 1] : undefined,
    );
}

function report(name: string, title: string, rows: readonly Row[]): Report<LonVisit> {
  const read = async (visit: LonVisit) => ({ codes: await readRows(visit, rows), rows: [] });
  return { kind: "report", name, title, group: "Reports", columns: [], fields: shown(rows).fields, read };
}

function words(name: string, label: string): Field {
  return textField(name, label, ".*", "text");
}

function clock(): Setting<LonVisit> {
  return {
    ...iem.CLOCK_HEAD,
    ...shown([[clockField(1000), "nvoDateTime", snvt.TIME]]),
    write(visit, { all }) {
      const parts = calendarOf(numberOf(all, "time"));
      const asWords = parts.flatMap((part) => [part >> 8, part & 0xff]);
      const asTimeStamp = [...asWords.slice(0, 2), ...parts.slice(1)];
      return writeSized(visit, "nciCfgDateTime", (length) =>
        [asTimeStamp, asWords].find((each) => each.length === length),
      );
    },
  };
}

function wiring(): Setting<LonVisit> {
  const names = ["nciVtPrimary", "nciVtSecondary", "nciCtNum", "nciCtPrimary", "nciCtSecondary", "nciVtConnType"];
  const access = constant(
    structure("nciCfgWiring", [
      [iem.SYSTEM, "nciSystemType", snvt.COUNT],
      [iem.FREQUENCY, "nciNominalFreq", snvt.NOMINAL_HERTZ],
      ...iem.TRANSFORMERS.map((field, at): Row => [field, names[at], at === 0 ? snvt.LONG_COUNT : snvt.COUNT]),
    ]),
  );
  return {
    ...iem.WIRING_HEAD,
    ...access,
    write(visit, change) {
      iem.checkWiring(change);
      return access.write(visit, change);
    },
  };
}

function node(): Report<LonVisit> {
  const fields = [
    words("neuron", "Neuron ID"),
    words("program", "Program ID"),
    words("state", "State"),
    words("firmware", "LonWorks firmware"),
  ];
  async function read(visit: LonVisit) {
    const major = await snvt.fetchNamed(visit, "nciDevMajVer", snvt.VERSION_PART);
    const minor = await snvt.fetchNamed(visit, "nciDevMinVer", snvt.VERSION_PART);
    const codes = {
      neuron: withColons(await readNeuronId(visit)),
      program: withColons(await readProgramId(visit)),
      state: await readState(visit),
      firmware:
        major === undefined || minor === undefined ? undefined : `${major}.${String(minor).padStart(2, "0")}`,
    };
    return { codes, rows: [] };
  }
  return { kind: "report", name: "node", title: "LonWorks node", group: "Reports", columns: [], fields, read };
}

async function readVariables(visit: LonVisit): Promise<{ codes: Codes; rows: Cell[][] }> {
  const variables = await knownVariables(visit);
  const rows: Cell[][] = [];
  const version = { name: "nciMeterVersion", type: snvt.TEXT };
  for (const { name, type } of [...Object.values(POINTS).flat(), version]) {
    const variable = variables.get(name.toLowerCase());
    try {
      const value = variable && (await snvt.fetchAs<number | string>(visit, variable, type));
      const isValid = value !== undefined && !Number.isNaN(value);
      rows.push([name, variable?.index ?? null, isValid ? value : null, variable ? "" : "the meter lacks it"]);
    } catch (error) {
      if (!(error instanceof snvt.Misfit)) throw error;
      rows.push([name, variable?.index ?? null, null, error.message]);
    }
  }
  return { codes: {}, rows };
}

export function lonControls(): Control<LonVisit>[] {
  const { COUNT, LONG_COUNT, POWER, TEXT, TIME } = snvt;
  const setting = (group: string, name: string, title: string) =>
    ({ kind: "setting", group, name, title, ifRefused: iem.PROTECTION }) as const;
  const amount = (name: string, label: string): Field => numberField(name, label, 0, 0xffff);
  return [
    clock(),
    wiring(),
    {
      ...setting("Tariffs", "tariff_mode", "What switches the tariff"),
      help: "The digital input and the meter's clock can be chosen only on its front panel.",
      fields: [
        choiceField("tariff_mode", "What switches the tariff", [
          [0, "off", "No tariffs"],
          [1, "bus", "The bus"],
        ]),
      ],
      write: (visit, { all }) => writeNumber(visit, "nciCfgCommTariff", numberOf(all, "tariff_mode")),
    },
    {
      ...iem.TARIFF_HEAD,
      ...single("nciCfgTariffSel", [iem.TARIFF, "nvoTariffActRate", COUNT, (sent) => sent || undefined]),
    },
    {
      ...setting("Input", "input_metering", "Counting pulses at the input"),
      ...structure("nciCfgInptMetAcc", [
        [iem.INPUT_CONSTANT, "nciDIPulseConst", LONG_COUNT],
        [switchField("metering", "Counting"), "nciDICtrMode", COUNT, (mode) => Number(mode === METERING)],
      ]),
    },
    {
      ...setting("Input", "input_reset", "Partial reset by the input"),
      ...single("nciCfgDigitInpt", [
        switchField("resets", "The input resets the partial counters"),
        "nciDICtrMode",
        COUNT,
        (mode) => Number(mode === RESET_BY_INPUT),
      ]),
    },
    {
      ...iem.OVERLOAD_HEAD,
      ...structure("nciCfgOvLoadAlm", [
        [iem.ALARM, "nciAlmEnable", COUNT],
        [iem.PICKUP, "nciAlmPkUpSetPt", POWER],
      ]),
    },
    {
      ...iem.ACKNOWLEDGE_HEAD,
      ...watching("nvoAlmUnAckState", COUNT),
      write: (visit) => writeNumber(visit, "nciCfgOvLoadAck", 0),
    },
    { ...iem.RESET_PARTIAL_HEAD, ...watching("nvoPartialkWh", snvt.ENERGY), write: switchOn("nciRstPartEnergy") },
    {
      ...iem.RESET_INPUT_HEAD,
      ...watching("nvoInMeterAcc", snvt.FLOAT_COUNT),
      write: switchOn("nciRstInMeterAcc"),
    },
    {
      ...report("history", "", [
        [iem.HISTORY_FIELDS[0], "nvoRstEnergyDT", TIME, iem.unlessNever],
        [iem.HISTORY_FIELDS[2], "nvoAlmLastTime", TIME, iem.unlessNever],
      ]),
      ...iem.HISTORY_HEAD,
    },
    report("device", "Maker and connections", [
      [words("maker", "Maker"), "nciMeterManf", TEXT],
      [{ ...clockField(1000), name: "made", label: "Made on" }, "nciManfDateTime", TIME],
      [amount("phases", "Phases"), "nciPhaseNum", COUNT],
      [amount("wires", "Wires"), "nciWireNum", COUNT],
      [amount("vts", "Number of VTs"), "nciVtNum", COUNT],
      [amount("response", "Result of the last command"), "nvoResponse", COUNT],
    ]),
    node(),
    {
      kind: "report",
      name: "variables",
      title: "Network variables",
      group: "Reports",
      help: "What the gateway polls, and why a value is missing. Energy is in Wh.",
      fields: [],
      columns: ["Variable", "Index", "Value", "Fault"],
      read: readVariables,
    },
  ];
}
