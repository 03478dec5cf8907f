import { profileText } from "../config/profiles.ts";
import { ascii, littleEndian } from "./device.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";
import { ModbusDevice, Registers } from "./modbus-device.ts";

interface Row {
  readonly register: number;
  readonly function: number;
  readonly type: string;
  readonly order?: string;
  readonly scale?: number;
  readonly value: string;
  readonly sum?: true;
}

interface Nameplate {
  readonly code: number;
  readonly address: number;
  readonly registers: number;
  readonly products: readonly (readonly [name: string, modelId: string, ...codes: number[]])[];
}

function bigEndian(type: string, value: number): number[] {
  const bytes = Number(type.slice(-2)) / 8;
  if (type[0] === "s")
    return bigEndian(`u${8 * bytes}`, Math.abs(value)).map((byte, at) => byte | (at === 0 && value < 0 ? 0x80 : 0));
  if (type[0] !== "f") return littleEndian(Math.floor(value + 1e-9), bytes).reverse();
  const view = new DataView(new ArrayBuffer(bytes));
  if (bytes === 4) view.setFloat32(0, value);
  else view.setFloat64(0, value);
  return [...new Uint8Array(view.buffer)];
}

function inWords(bytes: readonly number[]): number[][] {
  return Array.from({ length: Math.ceil(bytes.length / 2) }, (_, index) => [
    bytes[2 * index],
    bytes[2 * index + 1] ?? 0,
  ]);
}

/** A meter that is just as its profile says. It shows that a profile can be run, never that it is right. */
export class ProfileDevice extends ModbusDevice {
  /** Of the transformers before it. It sends the values of their secondary side. */
  readonly ratios = { current: this.config.ratio ?? 1, voltage: this.config.voltageRatio ?? 1 };
  /** Its energy counters move in such steps, on the secondary side; 0 leaves that to their registers. */
  countWh = 0;
  /** The coarsest part of a sum comes first, and takes all that it can hold. */
  private readonly rows: readonly Row[] = (
    "rows" in this.config.model ? JSON.parse([...profileText(this.config.model)].join("")).registers : []
  ).sort((a: Row, b: Row) => (b.scale ?? 1) - (a.scale ?? 1));

  reboot(): void {}

  protected registers(code: number, start: number): Registers | undefined {
    const values = this.values();
    const map = new Registers();
    for (const { register, type, order, scale = 1, value, sum, function: own } of this.rows) {
      const ratio = this.ratioOf(value);
      const exact = (values.get(value) ?? 0) / ratio;
      const number = (exact - ((value.includes("energy") && exact % this.countWh) || 0)) / scale;
      if (sum) values.set(value, type[0] === "f" ? 0 : (number % 1) * scale * ratio);
      if (own !== code) continue;
      const isLowFirst = order === "low-first";
      if (type[0] === "t") {
        const characters = Number(type.slice("text".length));
        const words = inWords(ascii(this.serial.slice(0, characters).padEnd(characters, "\0")));
        map.put(register, ...words.map((word) => (isLowFirst ? word.reverse() : word)));
      } else {
        const words = inWords(bigEndian(type, number));
        map.put(register, ...(isLowFirst ? words.reverse() : words));
      }
    }
    this.putNameplate(map, code, start);
    return map.size > 0 ? map : undefined;
  }

  private ratioOf(name: string): number {
    const { current, voltage } = this.ratios;
    if (/^(reactive_|apparent_)?(energy|power(_l.)?$)/.test(name)) return current * voltage;
    return name.startsWith("current") ? current : /^voltage(_l|$)/.test(name) ? voltage : 1;
  }

  private putNameplate(map: Registers, code: number, start: number): void {
    const { id, nameplate }: { id: string; nameplate?: Nameplate } = this.config.model;
    const [product, , number] = nameplate?.products.find((each) => each[1] === id) ?? [];
    if (!product || nameplate?.code !== code || nameplate.address !== start) return;
    if (number) map.set(start, number);
    else map.putText(start, nameplate.registers, product);
  }

  private values(): Map<string, number> {
    const { currents, voltages, lineVoltages, withTotal, power, frequency, energy, exported } = measure(
      this.load,
      this.nowMs(),
    );
    const values = new Map([
      ["serial", Number(this.serial)],
      ["ratio", this.ratios.current],
      ["voltage_ratio", this.ratios.voltage],
      ["frequency", frequency],
      ["energy_import_t1", Math.max(0, energy)],
      ["energy_export", exported],
      ["energy_export_t1", exported],
      ["energy_total", Math.abs(energy)],
      ["reactive_energy_import", Math.max(0, energy) * REACTIVE_SHARE],
    ]);
    const put = (stem: string, suffixes: readonly string[], list: readonly number[]): void => {
      for (const [index, suffix] of suffixes.entries()) values.set(stem + suffix, list[index]);
    };
    const totalAndPhases = ["", "_l1", "_l2", "_l3"];
    const inShares = (total: number): number[] =>
      withTotal.map((watts) => total * Number((watts / power).toFixed(2)));
    put("voltage", [...totalAndPhases, "_ln_avg"], [voltages[0], ...voltages, mean(voltages)]);
    put("voltage", ["_l12", "_l23", "_l31", "_ll_avg"], [...lineVoltages, mean(lineVoltages)]);
    put(
      "current",
      [...totalAndPhases, "_avg", "_sum"],
      [currents[0], ...currents, mean(currents), 3 * mean(currents)],
    );
    put("power", totalAndPhases, withTotal);
    put("reactive_power", totalAndPhases, inShares(power * REACTIVE_SHARE));
    put("apparent_power", totalAndPhases, inShares(power * APPARENT_SHARE));
    put("power_factor", totalAndPhases, Array(4).fill(1 / APPARENT_SHARE));
    put("energy_import", totalAndPhases, inShares(Math.max(0, energy)));
    return values;
  }
}
