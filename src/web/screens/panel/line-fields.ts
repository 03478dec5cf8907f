import type { LineEntry, Protocol } from "../../client/shapes.ts";
import { choicesOf, type Field, labelled } from "../../parts/field.tsx";

export const PROTOCOLS: Record<Protocol, string> = {
  modbus: "Modbus",
  mbus: "M-Bus",
  bacnet: "BACnet MS/TP",
  lon: "LonWorks",
  pulse: "Pulse inputs",
};

const BAUDS = [300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 38400, 57600, 76800, 115200];

export function isModbusTcp(bus?: { port?: string }): boolean {
  return /^\s*modbus-tcp:/i.test(bus?.port ?? "");
}

/** `placeholder` says what holds where a setting is left open. */
export function lineFields(protocol: Protocol | undefined, placeholder: string): Field[] {
  if (protocol === "pulse" || protocol === "lon") return [];
  const bauds = protocol === "bacnet" ? BAUDS.filter((baud) => baud % 9600 === 0) : BAUDS;
  const baud = { name: "baud", label: "Baud rate", choices: choicesOf(bauds), placeholder };
  if (protocol === "bacnet") return [baud];
  return [
    baud,
    { name: "parity", label: "Parity", choices: labelled({ even: "Even", odd: "Odd", none: "None" }), placeholder },
    { name: "stopBits", label: "Stop bits", choices: choicesOf([1, 2]), placeholder },
  ];
}

/** As in "19200 8E1". */
export function describeLine({ baud, parity = "none", stopBits = 1 }: LineEntry): string {
  return baud ? `${baud} 8${parity[0].toUpperCase()}${stopBits}` : "";
}
