import { bareNumberIn } from "./decode.ts";
import { type Mark, NO_MARK, NUMBER_TYPES, type NumberType, registersOf } from "./rows.ts";

function numberOfDigits(digits: string, type: NumberType): number {
  const view = new DataView(new ArrayBuffer(8));
  for (let at = 0; at < digits.length; at += 4)
    view.setUint16(at / 2, Number.parseInt(digits.slice(at, at + 4), 16));
  return bareNumberIn(view, 0, NUMBER_TYPES.indexOf(type), false);
}

function hexMark(text: string, digits: string, type: NumberType): Mark | string {
  const length = 4 * registersOf(type);
  if (digits.length !== length) {
    const example = digits.slice(0, length).toUpperCase().replaceAll("X", "x").padEnd(length, "x");
    return `"${text}" is not the ${length} hex digits that ${type} has; x stands for any, as in 0x${example}`;
  }
  const [from, to] = ["0", "f"].map((filler) => numberOfDigits(digits.replaceAll("x", filler), type));
  // A float's NaN is absent anyway.
  const other = Number.isNaN(to) ? from * Infinity : to;
  const spelt = `0x${digits.toUpperCase().replaceAll("X", "x")}`;
  return Number.isNaN(from)
    ? { ...NO_MARK, text: spelt }
    : { text: spelt, lowest: Math.min(from, other), highest: Math.max(from, other) };
}

/** From "none", a number, or hex digits whose last ones may be x. Gives the reason where it is none of these. */
export function markOf(typed: string, type: NumberType): Mark | string {
  const text = typed.toLowerCase();
  if (text === NO_MARK.text) return NO_MARK;
  const isHexWithE = /^\d+e\d+$/.test(text) && text.length === 4 * registersOf(type);
  const isDecimal = /^[-+]?\d+(\.\d+)?(e[-+]?\d+)?$/.test(text) && !isHexWithE;
  const digits = /^(?:0x)?([0-9a-f]+x*)h?$/.exec(text.replaceAll(" ", ""))?.[1];
  if (!isDecimal) return digits ? hexMark(typed, digits, type) : `"${typed}" is not a number, hex digits or "none"`;
  if (/^80+$/.test(text) && text.length === 4 * registersOf(type))
    return `"${typed}" may be hex or decimal; write 0x${typed} or +${typed}`;
  const number = type === "f32" ? Math.fround(Number(text)) : Number(text);
  const limit = 2 ** (16 * registersOf(type) - (type[0] === "u" ? 0 : 1));
  const fits = Number.isInteger(number) && number < limit && number >= (type[0] === "u" ? 0 : -limit);
  if (type[0] !== "f" && !fits)
    return `${type} cannot hold ${typed}; give the number before the scale, or its hex digits`;
  return { text, lowest: number, highest: number };
}
