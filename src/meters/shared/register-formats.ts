import { constant } from "../../util/constant.ts";
import { tidyFloat32, timesPowerOfTen } from "../../util/numbers.ts";
import { LIVE, SLOW, setValue } from "./reading.ts";

export interface RegisterType {
  readonly registers: number;
  /** NaN where the meter marks the value as absent. */
  read(view: DataView, at: number): number;
  /** Its place among FORMATS, if it is one. */
  readonly format?: number;
}

const formats: RegisterType[] = [];

function format(registers: number, read: RegisterType["read"]): RegisterType {
  const type = constant({ registers, read, format: formats.length });
  formats.push(type);
  return type;
}

// The types that meters have by the dozen. The firmware decodes them in C, which knows them by their order here.
export const U16 = format(1, (view, at) => view.getUint16(at));
export const I32 = format(2, (view, at) => view.getInt32(at));
/** NaN where a double would lose digits. */
export const U64 = format(4, (view, at) => {
  const value = view.getUint32(at) * 2 ** 32 + view.getUint32(at + 4);
  return Number.isSafeInteger(value) ? value : Number.NaN;
});
export const FLOAT = format(2, (view, at) => view.getFloat32(at));
export const KILO_FLOAT = format(2, (view, at) => 1000 * tidyFloat32(view.getFloat32(at)));
export const U16_HUNDREDTHS = format(1, (view, at) => view.getUint16(at) / 100);
export const I16_HUNDREDTHS = format(1, (view, at) => view.getInt16(at) / 100);
/** A decimal exponent, then 24 unsigned bits. */
export const U24_DECIMAL = format(2, (view, at) =>
  timesPowerOfTen(view.getUint32(at) & 0xffffff, view.getInt8(at)),
);
/** A decimal exponent, then 24 signed bits. */
export const I24_DECIMAL = format(2, (view, at) =>
  timesPowerOfTen((view.getInt32(at) << 8) >> 8, view.getInt8(at)),
);
/** A byte that is not 0 for a minus, a byte that is passed over, then four decimals. */
export const SIGNED_FRACTION = format(
  2,
  (view, at) => ((view.getUint8(at) ? -1 : 1) * view.getUint16(at + 2)) / 10_000,
);

export const FORMATS = constant(formats);

/** The step of a point that has a decoder of its own. */
export const OWN_DECODER = -1;

/** All that is needed to decode one point, in one number. */
export function stepOf(address: number, format: number, id: number, isSlow: boolean): number {
  return (((((format << 1) | Number(isSlow)) << 10) | id) << 16) | address;
}

/**
 * Decodes the steps from `first` on into a reading's `values` and `tiers`. `view` begins at the register `address`.
 * Gives the index at which it stopped: `end`, or that of an OWN_DECODER. @twin
 */
export function decodeSteps(
  values: Float64Array,
  tiers: Uint8Array,
  view: DataView,
  address: number,
  steps: readonly number[],
  first: number,
  end: number,
): number {
  let index = first;
  for (; index < end && steps[index] !== OWN_DECODER; index++) {
    const step = steps[index];
    const value = FORMATS[step >> 27].read(view, 2 * ((step & 0xffff) - address));
    setValue(values, tiers, (step >> 26) & 1 ? SLOW : LIVE, (step >> 16) & 0x3ff, value);
  }
  return index;
}
