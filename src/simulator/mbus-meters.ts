import type { LineSettings } from "../platform/serial.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";
import { hex, MbusDevice } from "./mbus-device.ts";
import { integer, records } from "./mbus-records.ts";

export { Iem3x35 } from "./iem3x35.ts";
export { Le03mbCt } from "./le03mb-ct.ts";

export class Ie38mm extends MbusDevice {
  protected maker = "73 26 01 02";
  protected override readonly takesIdentification = true;
  /** A new baud rate is given up at this time, unless a telegram comes at it. */
  private trial: { readonly endMs: number; readonly before: LineSettings } | undefined;

  override get line(): LineSettings {
    if (this.trial && this.nowMs() >= this.trial.endMs) this.line = this.trial.before;
    return super.line;
  }

  override set line(line: LineSettings) {
    this.trial = undefined;
    super.line = line;
  }

  override answer(frame: Uint8Array): Uint8Array | undefined {
    const before = this.line;
    const reply = super.answer(frame);
    if (reply) this.trial = this.line === before ? undefined : { endMs: this.nowMs() + 30_000, before };
    return reply;
  }

  protected telegrams(): number[][] {
    const now = measure(this.load, this.nowMs());
    const { currents, voltages, lineVoltages, powers, power, frequency, energy, exported } = now;
    const one = (code: string, value: number): number[] => records(code, integer(4, 1), [value]);
    const parts = [
      one("04 05", energy / 100),
      one("04 85 3C", exported / 100),
      one("04 FB 82 75", (energy * REACTIVE_SHARE) / 100),
      one("04 FB 82 F5 3C", (exported * REACTIVE_SHARE) / 100),
      hex("01 FF 01 01"),
      one("04 2A", 10 * power),
      one("04 FB 97 72", 10 * power * REACTIVE_SHARE),
      one("04 FB B4 75", 10 * power * APPARENT_SHARE),
      one("04 A8 B4 35", 1000 / APPARENT_SHARE),
      one("04 FD 59", 3000 * mean(currents)),
      one("04 FB 2C", 1000 * frequency),
      records("04 AA FC 0#", integer(4, 10), powers),
      records("04 FD D9 FC 0#", integer(4, 1000), currents),
      records("04 FD C7 FC 0#", integer(4, 100), voltages),
      records("04 FD C7 FC 0#", integer(4, 100), lineVoltages, 5),
    ];
    return [parts.flat()];
  }
}

/** Stands in for "any M-Bus meter". Its water cools by 20 K. */
export class HeatMeter extends MbusDevice {
  protected maker = "F4 34 01 04";

  protected telegrams(): number[][] {
    const { power, energy } = measure(this.load, this.nowMs());
    const litresPerWh = 1 / (1.163 * 20);
    const parts = [
      records("04 04", integer(4, 0.1), [energy]),
      records("04 13", integer(4, litresPerWh), [energy]),
      records("04 2B", integer(4, 1), [power]),
      records("04 3B", integer(4, litresPerWh), [power]),
      records("02 5A", integer(2, 10), [65]),
      records("02 5E", integer(2, 10), [45]),
    ];
    return [parts.flat()];
  }
}
