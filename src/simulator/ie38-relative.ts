import { constant } from "../util/constant.ts";
import { Ie38md } from "./ie38md.ts";
import type { Registers } from "./modbus-device.ts";

export const IE38_PRODUCTS: Readonly<Record<string, string>> = constant({
  ie14: "IE14MD",
  ie35: "IE35MD",
  "finder-7m24": "7M.24.8.230.0210",
  "finder-7m38": "7M.38.8.400.0212",
});

/** An IE38MD under another name. */
export class Ie38Relative extends Ie38md {
  protected override registers(code: number, start: number): Registers | undefined {
    const map = super.registers(code, start);
    if (code === 4) map?.putText(1, 8, IE38_PRODUCTS[this.config.model.id]);
    return map;
  }
}
