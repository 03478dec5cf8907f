import { constant } from "../../util/constant.ts";
import { timesPowerOfTen } from "../../util/numbers.ts";
import type { RegisterType } from "../register-table.ts";

// The manual's names for its register types.

export const T3: RegisterType = constant({ registers: 2, read: (view, at) => view.getInt32(at) });

/** A decimal exponent, then 24 unsigned bits. */
export const T5: RegisterType = constant({
  registers: 2,
  read: (view, at) => timesPowerOfTen(view.getUint32(at) & 0xffffff, view.getInt8(at)),
});

/** A decimal exponent, then 24 signed bits. */
export const T6: RegisterType = constant({
  registers: 2,
  read: (view, at) => timesPowerOfTen((view.getInt32(at) << 8) >> 8, view.getInt8(at)),
});

/** A power factor: FF for export, FF for capacitive, then four decimals. */
export const T7: RegisterType = constant({
  registers: 2,
  read: (view, at) => ((view.getUint8(at) ? -1 : 1) * view.getUint16(at + 2)) / 10_000,
});

export const T16: RegisterType = constant({ registers: 1, read: (view, at) => view.getUint16(at) / 100 });
export const T17: RegisterType = constant({ registers: 1, read: (view, at) => view.getInt16(at) / 100 });
