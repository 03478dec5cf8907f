import type { MeterConfig } from "../../config/config.ts";
import type { Reader } from "../../live/polling/reader.ts";
import { Meter } from "../../live/readings/meter.ts";
import { describeSettings, type LineSettings } from "../../platform/serial.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { SELECTED } from "../../protocols/mbus/frame.ts";
import type { AnySetting, Values } from "./requests.ts";

// A place is a meter's entry with the address and line at which it may answer.

export function describePlace({ address, secondary, line }: MeterConfig): string {
  return `${secondary ? `secondary address ${secondary}` : `address ${address}`} at ${describeSettings(line)}`;
}

export function isSamePlace(a: MeterConfig, b: MeterConfig): boolean {
  return describePlace(a) === describePlace(b);
}

function lineWith(line: LineSettings, { baud, parity, stopBits }: Values): LineSettings {
  return {
    baud: typeof baud === "number" ? baud : line.baud,
    parity: parity === "none" || parity === "even" || parity === "odd" ? parity : line.parity,
    stopBits: stopBits === 1 || stopBits === 2 ? stopBits : line.stopBits,
  };
}

/** The entry once the meter has taken these values. It is addressed in the same way as before. */
export function placeAfter(origin: MeterConfig, values: Values): MeterConfig {
  const { address, secondary, manufacturer, version, medium } = values;
  const place = { ...origin, line: lineWith(origin.line, values) };
  if (typeof secondary === "string" && origin.serial) place.serial = secondary;
  if (!origin.secondary) return typeof address === "number" ? { ...place, address } : place;
  const number = typeof secondary === "string" ? secondary : origin.secondary.slice(0, 8);
  const keepsRest = (manufacturer ?? version ?? medium ?? null) === null;
  return { ...place, secondary: number + (keepsRest ? origin.secondary.slice(8) : "") };
}

/** The new address itself, though the gateway may go on using the meter's other one. */
export function claimedPlace(target: MeterConfig, { address, secondary }: Values): MeterConfig {
  if (typeof secondary === "string") return { ...target, address: SELECTED, secondary };
  return typeof address === "number" ? { ...target, address, secondary: undefined } : target;
}

/** Every place that a setting can lead to, the likeliest first. */
export function* placesAround(
  origin: MeterConfig,
  target: MeterConfig,
  { fields }: AnySetting,
): Generator<MeterConfig> {
  const choicesOf = (name: string): (string | number | null)[] => {
    const field = fields.find((each) => each.name === name);
    return field?.type === "choice" ? field.choices.map(({ value }) => value) : [null];
  };
  const addressed = isSamePlace({ ...origin, line: target.line }, target) ? [target] : [target, origin];
  yield origin;
  if (addressed.length > 1)
    yield* [
      { ...target, line: origin.line },
      { ...origin, line: target.line },
    ];
  for (const stopBits of choicesOf("stopBits")) {
    for (const parity of choicesOf("parity")) {
      for (const baud of choicesOf("baud")) {
        for (const place of addressed) yield { ...place, line: lineWith(origin.line, { baud, parity, stopBits }) };
      }
    }
  }
}

/** Who answers at a place: the meter with one of these serial numbers, something else, or nothing. It only reads. */
export async function whoIsAt(
  reader: Reader,
  place: MeterConfig,
  serials: readonly (string | undefined)[],
): Promise<"own" | "other" | "nobody"> {
  try {
    await reader.read(new Meter({ ...place, serial: undefined }), "billed", true);
    return serials.includes(reader.reading.serial) ? "own" : "other";
  } catch (error) {
    if (!(error instanceof BusFault) || error.kind === "port") throw error;
    return error.kind === "silent" ? "nobody" : "other";
  }
}
