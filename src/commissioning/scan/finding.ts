import { describeSettings, type LineSettings, NO_LINE, type Parity } from "../../platform/serial.ts";
import { describeTarget } from "../../protocols/lon/addresses.ts";
import { WITH_LON } from "../../util/built-with.ts";

/** A device that a scan has found, or an address at which several answer. */
export interface Finding {
  readonly bus: string;
  readonly line: LineSettings;
  /** On M-Bus the primary address, and on LonWorks the subnet and node, as far as it is known. */
  readonly address?: number;
  /** Eight digits; sixteen where another meter has the same eight. On LonWorks, the Neuron ID. */
  readonly secondary?: string;
  /** How the device is sure to be reached alone. Undefined: it cannot be, and `note` says why. */
  readonly reachedBy?: "address" | "secondary";
  /** Undefined for a device of no known model. */
  readonly model?: string;
  readonly description: string;
  readonly serial?: string;
  readonly note?: string;
}

/** No text from a meter has it: control characters are dropped from those. */
const SEPARATOR = "\t";
const MAX_DESCRIPTION = 48;
export const MAX_FINDINGS = 300;

function pack({ bus, line, address, secondary, reachedBy, model, description, serial, note }: Finding): string {
  const { baud, parity, stopBits } = line;
  const own = serial === secondary ? "=" : serial;
  const text = description.slice(0, MAX_DESCRIPTION);
  return [baud, parity, stopBits, address, secondary, reachedBy?.[0], model, text, own, note, bus].join(SEPARATOR);
}

function unpack(packed: string): Finding {
  const parts = packed.split(SEPARATOR);
  const [baud, parity, stopBits, address, secondary, reachedBy, model, description, serial, note] = parts;
  return {
    bus: parts.slice(10).join(SEPARATOR),
    line: { baud: Number(baud), parity: parity as Parity, stopBits: stopBits === "2" ? 2 : 1 },
    address: address ? Number(address) : undefined,
    secondary: secondary || undefined,
    reachedBy: reachedBy ? (reachedBy === "a" ? "address" : "secondary") : undefined,
    model: model || undefined,
    description,
    serial: (serial === "=" ? secondary : serial) || undefined,
    note: note || undefined,
  };
}

/** The findings of one bus, in the order in which they were made. Each is kept as a string, which costs no slot. */
export class Findings {
  private readonly packed: string[] = [];

  get count(): number {
    return this.packed.length;
  }

  at(index: number): Finding {
    return unpack(this.packed[index]);
  }

  /** The place of the first finding that has this serial number, or -1. */
  indexOfSerial(serial: string): number {
    return this.packed.findIndex((text) => text.includes(serial) && unpack(text).serial === serial);
  }

  /** The places of the findings at this address. */
  atAddress(address: number): number[] {
    const places: number[] = [];
    const cell = `${SEPARATOR}${address}${SEPARATOR}`;
    this.packed.forEach((text, index) => {
      if (text.includes(cell) && Number.parseInt(text.split(SEPARATOR, 4)[3], 10) === address) places.push(index);
    });
    return places;
  }

  add(finding: Finding): void {
    this.packed.push(pack(finding));
  }

  clear(): void {
    this.packed.length = 0;
  }

  change(index: number, changes: Partial<Finding>): void {
    this.packed[index] = pack({ ...this.at(index), ...changes });
  }
}

/** As in "address 5 at 19200 8E1". */
export function describePlace({ address, secondary, reachedBy, line }: Finding): string {
  if (WITH_LON && line.baud === NO_LINE.baud) return describeTarget({ address: 0, secondary });
  const place = secondary && reachedBy !== "address" ? `secondary address ${secondary}` : `address ${address}`;
  return `${place} at ${describeSettings(line)}`;
}
