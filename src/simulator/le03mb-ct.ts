import { longFrame } from "../protocols/mbus/frame.ts";
import { APPARENT_SHARE, measure, REACTIVE_SHARE } from "./load.ts";
import { hex, MbusDevice } from "./mbus-device.ts";
import { decimal, records } from "./mbus-records.ts";

/** F&F LE-03MB CT, by section 9 of its manual. */
export class Le03mbCt extends MbusDevice {
  protected maker = "24 40 01 02";
  protected override readonly takesIdentification = true;
  /** By the CI that reads each; the next CI writes it. Password, measurement mode, pulse mode, pulse constant. */
  readonly settings = new Map([
    [0x03, [0x10, 0x00]],
    [0x09, [1]],
    [0x10, [4]],
    [0x12, [0]],
  ]);
  private times = [0x60, 0x01, 0x05, 0x60];
  private resetAtWh = 100_000;
  private resetAtExportWh = 0;

  protected telegrams(): number[][] {
    const energy = this.load.energyWh(this.nowMs());
    const partial = Math.max(0, energy - this.resetAtWh);
    const exported = this.load.exportedWh(this.nowMs());
    const counters = [
      ...this.withTotal(energy, exported),
      ...this.withTotal(partial, exported - this.resetAtExportWh),
    ];
    return [
      [
        ...records("0C 04", decimal(4, 0.1), counters),
        ...records("0C FD 3A", decimal(4, 0.1 * REACTIVE_SHARE), counters),
      ],
    ];
  }

  /** The measurement modes make the total the import, import and export, or import less export. */
  private withTotal(imported: number, exported: number): number[] {
    const [mode] = this.settings.get(0x09) ?? [1];
    return [imported + (mode === 2 ? exported : mode === 3 ? -exported : 0), imported, exported];
  }

  protected override makersFrame(control: number, ci: number, data: Uint8Array): Uint8Array | undefined {
    if (control !== 0x11) return undefined;
    if (ci === 0x0d) {
      this.resetAtWh = this.load.energyWh(this.nowMs());
      this.resetAtExportWh = this.load.exportedWh(this.nowMs());
    }
    if (this.settings.get(ci - 1)?.length === data.length) this.settings.set(ci - 1, [...data]);
    const value = this.settings.get(ci);
    // Section 9.15 shows CI 10 in the reply to CI 12.
    return value && longFrame(0x11, this.address, ci === 0x12 ? 0x10 : ci, value);
  }

  protected override special(ci: number, data: Uint8Array): number[] | undefined {
    if (ci === 0x51 && data[0] === 0x30 && data[1] === 0x81) return [...hex("0A FD 3A"), ...this.times];
    if (ci === 0x51 && data[0] === 0x30 && data[1] === 0x01 && data.length === 6)
      this.times = [...data.subarray(2)];
    if (ci !== 0xb1) return undefined;
    const { voltages, lineVoltages, currents, withTotal, frequency } = measure(this.load, this.nowMs());
    return [
      records("0B FD 47", decimal(3, 100), [...voltages, ...lineVoltages]),
      records("0B FD 59", decimal(3, 1000), [...currents, currents[2] - currents[0]]),
      records("0B 2A", decimal(3, 10), withTotal),
      records("0B FD 3A", decimal(3, 10 * REACTIVE_SHARE), withTotal),
      records("0A FD 3A", decimal(2, 1000 / APPARENT_SHARE), [1, 1, 1, 1]),
      records("0A FD 3A", decimal(2, 100), [frequency]),
    ].flat();
  }
}
