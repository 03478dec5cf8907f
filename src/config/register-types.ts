import { constant } from "../util/constant.ts";

/** The types of the registers that the gateway serves, and how many registers each takes. */
export const REGISTERS = constant({ u16: 1, i16: 1, u32: 2, i32: 2, f32: 2, u64: 4, i64: 4, f64: 4 });

export type RegisterType = keyof typeof REGISTERS;
