import { decimalMark } from "./locale.ts";

/** Digits in groups of three, or of two before the last as in India. */
const GROUPED = /^[1-9]\d{0,2}(?:([ '.,])\d{3}(?:\1\d{3})*|(?:,\d\d)+,\d{3})$/;

/** A number as it is typed: with the locale's decimal mark, and nothing between thousands. */
export function typedNumber(value: number | string): string {
  return String(value).replace(".", decimalMark());
}

/** Other keyboards' digits, spaces and signs, as ASCII. */
function plain(typed: string): string {
  return typed
    .normalize("NFKC")
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => String(digit.charCodeAt(0) % 16))
    .replace("\u066b", decimalMark())
    .replace("−", "-")
    .replaceAll("’", "'")
    .trim();
}

/**
 * What was typed, with a decimal point and no other mark: "1.234,5" gives "1234.5". The other countries' decimal mark
 * is taken too, unless it may be this one's mark between thousands. Throws an Error that says what to type.
 */
export function decimalText(typed: string, isWhole = false): string {
  const own = decimalMark();
  const [, sign = "", body = "", exponent = ""] =
    /^(?:\+|(-))?([\d '.,]*\d[.,]?)(e[+-]?\d+)?$/i.exec(plain(typed)) ?? [];
  const [, before, mark, after] = /^(.*)([.,])(\d*)$/.exec(body) ?? [];
  if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(body) && (mark !== own || isWhole)) {
    const whole = sign + before + after;
    const ways = isWhole ? `Type ${whole}, with no mark.` : `Type ${whole} or ${sign}${before}${own}${after}.`;
    throw new Error(`${typed.trim()} can be read in two ways. ${ways}`);
  }
  const [whole, fraction] = mark && !before.includes(mark) ? [before, after] : [body, ""];
  if (!body || !(/^\d*$/.test(whole) || GROUPED.test(whole))) {
    throw new Error(`Type a number, such as ${isWhole ? "1234" : `1234${own}5`}.`);
  }
  return `${sign}${whole.replace(/\D/g, "") || "0"}${fraction && `.${fraction}`}${exponent}`;
}

export interface Limits {
  readonly min?: number;
  readonly max?: number;
  /** 1 if left out; 0 allows any fraction. It counts from `min`. */
  readonly step?: number;
}

/** As `decimalText`, and within the limits. */
export function numberFrom(typed: string, { min, max, step = 1 }: Limits): number {
  const value = Number(decimalText(typed, step > 0 && Number.isInteger(step)));
  if (min !== undefined && value < min) throw new Error(`The least is ${typedNumber(min)}.`);
  const most = max ?? Number.MAX_SAFE_INTEGER;
  if (value > most || !Number.isFinite(value)) throw new Error(`The most is ${typedNumber(most)}.`);
  const steps = step && (value - (min ?? 0)) / step;
  if (Math.abs(steps - Math.round(steps)) > 1e-6) {
    throw new Error(step === 1 ? "Type a whole number." : `It goes in steps of ${typedNumber(step)}.`);
  }
  return value;
}
