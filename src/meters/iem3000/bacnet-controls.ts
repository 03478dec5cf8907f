import * as bacnet from "../../protocols/bacnet/protocol.ts";
import { readPresentValues } from "../../protocols/bacnet/read-multiple.ts";
import { deviceObject, readProperty, writeProperty } from "../../protocols/bacnet/services.ts";
import { UNSIGNED } from "../../protocols/bacnet/tags.ts";
import { constant } from "../../util/constant.ts";
import { InputError } from "../../util/errors.ts";
import { tidyFloat32 } from "../../util/numbers.ts";
import {
  asciiField,
  type Codes,
  type Command,
  type Control,
  choiceField,
  type Field,
  numberField,
  type Report,
  type Setting,
  switchField,
  textField,
} from "../shared/controls.ts";
import type { BacnetVisit } from "../shared/model.ts";
import * as iem from "./fields.ts";

/** A field, and the object or the device's property that holds it. */
type Row = readonly [place: number, field: Field];

const analog = (instance: number): number => bacnet.objectId(bacnet.ANALOG_INPUT, instance);
const binary = (instance: number): number => bacnet.objectId(bacnet.BINARY_INPUT, instance);
const amount = (name: string, label: string, unit?: string): Field => ({
  ...numberField(name, label, 0, 1e9, unit),
  step: 0,
});
const words = (name: string, label: string): Field => textField(name, label, ".*", "text");

async function readInputs(visit: BacnetVisit, rows: readonly Row[]): Promise<Codes> {
  const objects = rows.map(([object]) => object);
  const values = await readPresentValues(visit, objects);
  return Object.fromEntries(
    rows.map(([, { name }], at) => [name, Number.isNaN(values[at]) ? undefined : tidyFloat32(values[at])]),
  );
}

async function readDevice(visit: BacnetVisit, rows: readonly Row[]): Promise<Codes> {
  const device = await deviceObject(visit);
  const codes: Record<string, Codes[string]> = {};
  for (const [property, { name }] of rows) {
    codes[name] =
      property === bacnet.OBJECT_IDENTIFIER
        ? bacnet.instanceOf(device)
        : await readProperty(visit, device, property);
  }
  return codes;
}

/** What BACnet shows, and only the front panel changes. */
function shown(name: string, title: string, read: typeof readInputs, rows: readonly Row[]): Report<BacnetVisit> {
  return {
    kind: "report",
    name,
    title,
    group: "Set on the front panel",
    fields: constant(rows).map(([, field]) => field),
    columns: [],
    read: async (visit) => ({ codes: await read(visit, rows), rows: [] }),
  };
}

function properties(name: string, title: string, rows: readonly Row[]): Setting<BacnetVisit> {
  return {
    kind: "setting",
    name,
    title,
    group: "BACnet",
    fields: constant(rows).map(([, field]) => field),
    read: (visit) => readDevice(visit, rows),
    async write(visit, { given }) {
      const least = Math.max(visit.master.station.mac, visit.slave.address);
      if (Number(given.max_master) < least) {
        throw new InputError(`max_master: it must be at least ${least}, or the gateway or the meter gets no token`);
      }
      const device = await deviceObject(visit);
      for (const [property, field] of rows) {
        const code = given[field.name];
        if (code === undefined) continue;
        await writeProperty(visit, device, property, (out) =>
          typeof code === "string" ? out.text(code) : out.unsigned(UNSIGNED, code),
        );
      }
    },
  };
}

/** `cleared` is an input that the command sets to 0. */
function command(code: number, cleared: number): Pick<Command<BacnetVisit>, "write" | "observe"> {
  return {
    write: (visit) =>
      writeProperty(visit, bacnet.objectId(bacnet.ANALOG_VALUE, 0), bacnet.PRESENT_VALUE, (out) => out.real(code)),
    observe: async (visit) => [...(await readPresentValues(visit, [cleared]))],
  };
}

export const BACNET_CONTROLS: readonly Control<BacnetVisit>[] = constant([
  { ...iem.ACKNOWLEDGE_HEAD, ...command(20001, binary(6)) },
  { ...iem.RESET_PARTIAL_HEAD, ...command(2020, analog(31)) },
  { ...iem.RESET_INPUT_HEAD, ...command(2023, analog(36)) },
  properties("names", "Name and place", [
    [bacnet.OBJECT_NAME, textField("name", "Object name", "[ -~]{1,64}", "1 to 64 ASCII characters")],
    [bacnet.DESCRIPTION, asciiField("description", "Description", 64)],
    [bacnet.LOCATION, asciiField("location", "Location", 64)],
  ]),
  properties("token", "Token passing", [
    [
      bacnet.MAX_MASTER,
      { ...numberField("max_master", "Highest master address", 1, 127), help: "Masters above it get no token" },
    ],
    [bacnet.MAX_INFO_FRAMES, numberField("max_info_frames", "Frames for each token", 1, 14)],
  ]),
  properties("retries", "The meter's own requests", [
    [bacnet.APDU_TIMEOUT, numberField("timeout", "Time-out", 1000, 30_000, "ms")],
    [bacnet.APDU_RETRIES, numberField("retries", "Retries", 1, 10)],
  ]),
  shown("device", "Device and clock", readDevice, [
    [bacnet.OBJECT_IDENTIFIER, amount("device", "Device ID")],
    [bacnet.FIRMWARE_REVISION, words("firmware", "BACnet firmware")],
    [bacnet.LOCAL_DATE, words("date", "Date")],
    [bacnet.LOCAL_TIME, words("time", "Time")],
    [800, words("energy_reset", "Last reset of the partial energy")],
    [801, words("input_reset", "Last reset of the input's count")],
    [802, words("last_alarm", "Last alarm")],
  ]),
  shown("communication", "Communication", readInputs, [
    [analog(0), amount("address", "MAC address")],
    [analog(1), amount("baud", "Baud rate")],
  ]),
  shown("wiring", "Wiring", readInputs, [
    [analog(45), amount("phases", "Phases")],
    [analog(46), amount("wires", "Wires")],
    [analog(47), iem.SYSTEM],
    [analog(48), iem.FREQUENCY],
    [analog(49), amount("vts", "Number of VTs")],
    ...iem.TRANSFORMERS.map((field, index): Row => [analog(50 + index), field]),
  ]),
  shown("input", "Digital input", readInputs, [
    [
      analog(5),
      choiceField("mode", "Mode", [
        [0, "status"],
        [2, "tariff"],
        [3, "metering"],
        [5, "partial reset"],
      ]),
    ],
    [binary(1), switchField("metering", "Counts pulses")],
    [analog(3), iem.INPUT_CONSTANT],
  ]),
  shown("output", "Digital output and alarm", readInputs, [
    [
      analog(6),
      choiceField("mode", "Mode", [
        [2, "alarm"],
        [3, "energy"],
        [0xffff, "off"],
      ]),
    ],
    [binary(0), switchField("pulses", "Sends energy pulses")],
    [analog(4), iem.PULSE_CONSTANT],
    [analog(2), iem.PULSE_WIDTH],
    [binary(3), iem.ALARM],
    [analog(42), iem.PICKUP],
    [binary(4), switchField("signals_alarm", "Signals the alarm")],
  ]),
]);
