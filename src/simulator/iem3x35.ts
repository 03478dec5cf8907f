import { toHex, viewOf } from "../util/bytes.ts";
import { constant } from "../util/constant.ts";
import { type IemSetting, IemState } from "./iem-state.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";
import { hex, MbusDevice } from "./mbus-device.ts";
import { integer, real, records, text } from "./mbus-records.ts";

/** By the DIF, VIF and VIFEs of the record that writes each. */
const WRITES: Readonly<Record<string, IemSetting | undefined>> = constant({
  "02 FF A3 00": "system",
  "02 FF A4 00": "frequency",
  "05 FF A6 00": "vtPrimary",
  "02 FF A7 00": "vtSecondary",
  "02 FF A8 00": "cts",
  "02 FF A9 00": "ctPrimary",
  "02 FF AA 00": "ctSecondary",
  "02 FF AB 00": "vtConnection",
  "02 FF 91 00": "tariffMode",
  "02 FF 90 00": "tariff",
  "02 FF 9B 00": "inputMode",
  "05 FF AF 00": "inputConstant",
  "02 FF 9A 00": "outputMode",
  "05 FF AE 00": "pulseConstant",
  "02 FF AC 00": "pulseWidth",
  "05 FF B5 00": "pickup",
  "02 FF B4 00": "alarm",
});

/** Schneider iEM3135, or iEM3235 with `iem.hasTransformers`. It acknowledges what it does not carry out, too. */
export class Iem3x35 extends MbusDevice {
  readonly iem: IemState = new IemState(this, this.nowMs, () => this.clock());
  protected maker = "A3 4C 15 02";

  protected override relink(ci: number, data: Uint8Array): void {
    if (!this.iem.isProtected) super.relink(ci, data);
  }

  protected override special(ci: number, data: Uint8Array): undefined {
    if (ci !== 0x51) return;
    const { iem } = this;
    const code = toHex(data.subarray(0, 4));
    const name = WRITES[code];
    if (name && data.length === (data[0] === 5 ? 8 : 6)) {
      iem.change({ [name]: data[0] === 5 ? viewOf(data).getFloat32(4, true) : viewOf(data).getUint16(4, true) });
    } else if (code === "00 FF 8D 07") iem.resetPartial();
    else if (code === "00 FD E1 07") iem.resetInput();
    else if (code === "00 FF B8 07") iem.isUnacknowledged = false;
    else if (code.startsWith("04 6D") && data.length === 6 && !iem.isProtected) {
      const year = 2000 + ((data[4] >> 5) | ((data[5] >> 4) << 3));
      this.setClock([year, data[5] & 0x0f, data[4] & 0x1f, data[3] & 0x1f, data[2] & 0x3f, 0]);
    }
  }

  private typeF(timeMs: number): number[] {
    const now = new Date(timeMs);
    const year = now.getUTCFullYear() % 100;
    const [day, month] = [now.getUTCDate() | ((year & 7) << 5), (now.getUTCMonth() + 1) | ((year >> 3) << 4)];
    return [now.getUTCMinutes(), now.getUTCHours(), day, month];
  }

  protected telegrams(): number[][] {
    const { iem } = this;
    const { settings } = iem;
    const { currents, voltages, lineVoltages, powers, power, frequency, energy, exported } = measure(
      this.load,
      this.nowMs(),
    );
    const counter = (code: string, value: number): number[] => records(code, integer(8, 1), [value]);
    const whole = (code: string, value: number): number[] => records(code, integer(Number(code[1]), 1), [value]);
    const float = (code: string, value: number): number[] => records(code, real(1), [value]);
    const time = (code: string, timeMs: number): number[] => [...hex(code), ...this.typeF(timeMs)];
    const tariffs = iem.tariffs.energiesWh();
    const first = [
      text("0D FD 0A", "Schneider Electric"),
      text("0D FD 0C", `iEM${iem.range}35 `),
      text("0D FD 0E", "1.3.007"),
      hex("03 FD 17 00 00 00"),
      records("05 FD DC FF 0#", real(1), currents),
      records("05 FD DC FF 00", real(1), [mean(currents)]),
      records("05 FD C9 FF 0#", real(1), [...lineVoltages, mean(lineVoltages)], 5),
      records("05 FD C9 FF 0#", real(1), [...voltages, mean(voltages)]),
      records("05 AE FF 0#", real(0.001), powers),
      records("05 2E", real(0.001), [power]),
      records("85 40 2E", real(0.001 * REACTIVE_SHARE), [power]),
      records("85 80 40 2E", real(0.001 * APPARENT_SHARE), [power]),
      records("05 FF 0A", real(1), [1 / APPARENT_SHARE]),
      records("05 FF 0B", real(1), [frequency]),
      counter("07 03", energy),
    ];
    const second = [
      counter("07 83 FF 09", exported),
      counter("87 40 03", energy * REACTIVE_SHARE),
      counter("87 40 83 FF 09", 0),
      time("04 ED FF 0C", iem.times.partialResetMs),
      counter("07 83 FF 0D", iem.partialWh),
      records("07 83 FF 0#", integer(8, iem.phasesWh), [0.3, 0.33, 0.37]),
      time("04 ED FF 0E", iem.times.inputResetMs),
      counter("07 FD 61", iem.inputCount),
      whole("03 FF 10", iem.tariffs.active),
      records("87 #0 03", integer(8, 1), tariffs.slice(0, 3)),
      counter("87 80 10 03", tariffs[3]),
      time("04 6D", this.clock().getTime()),
      whole("03 FF 2C", settings.pulseWidth),
      float("05 FF 2E", settings.pulseConstant),
      float("05 FF 2F", settings.inputConstant),
      whole("03 FD 1B", settings.inputMode),
      whole("03 FD 1A", settings.outputMode),
    ];
    const transformers = [
      float("05 FF 26", settings.vtPrimary),
      whole("03 FF 27", settings.vtSecondary),
      whole("03 FF 28", settings.cts),
      whole("03 FF 29", settings.ctPrimary),
      whole("03 FF 2A", settings.ctSecondary),
      whole("03 FF 2B", settings.vtConnection),
    ];
    const third = [
      whole("02 FF 34", 0x100 * settings.alarm),
      float("05 FF 35", settings.pickup),
      whole("02 FF 37", 0),
      whole("02 FF 38", iem.isUnacknowledged ? 0x100 : 0),
      time("04 ED FF 39", iem.times.alarmMs),
      whole("03 FF 23", settings.system),
      whole("03 FF 24", settings.frequency),
      float("05 03", energy / 1000),
      ...(iem.hasTransformers ? transformers : []),
    ];
    return [first, second, third].map((parts, index) => [...parts.flat(), index < 2 ? 0x1f : 0x0f]);
  }
}
