import { objectId } from "../protocols/bacnet/protocol.ts";
import { ENUMERATED, OBJECT_ID, UNSIGNED, type Value } from "../protocols/bacnet/tags.ts";
import { constant } from "../util/constant.ts";
import { BacnetDevice, type Encoded, type Refusal } from "./bacnet-device.ts";
import { DONE, IemState } from "./iem-state.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";

const UNKNOWN_OBJECT: Refusal = constant([1, 31]);
const UNKNOWN_PROPERTY: Refusal = constant([2, 32]);
const OUT_OF_RANGE: Refusal = constant([2, 37]);
const WRITE_DENIED: Refusal = constant([2, 40]);
/** The writable numbers of the device object, with their ranges. */
const RANGES: Readonly<Record<number, readonly number[] | undefined>> = constant({
  11: [1000, 30_000],
  63: [1, 14],
  64: [1, 127],
  73: [1, 10],
});

/** DD/MM/YYYY hh:mm:ss */
function stamp(timeMs: number): string {
  const iso = new Date(timeMs).toISOString();
  return `${iso.slice(8, 10)}/${iso.slice(5, 7)}/${iso.slice(0, 4)} ${iso.slice(11, 19)}`;
}

/** Schneider iEM3165, or iEM3265 with `state.hasTransformers`, by the manual's tables of objects. */
export class Iem3x65 extends BacnetDevice {
  protected readonly vendor = 10;
  readonly state: IemState = new IemState(this, this.nowMs, () => this.clock());
  isOverloaded = false;
  private readonly startedAtMs = this.nowMs();
  private readonly written = new Map<number, Value>([
    [11, 6000],
    [28, ""],
    [58, ""],
    [63, 1],
    [73, 3],
    [77, `iEM3165_${this.serial}`],
  ]);

  protected binaryInput(instance: number): number | undefined {
    const { settings, isUnacknowledged } = this.state;
    const { outputMode, inputMode, alarm } = settings;
    const inputs = [
      outputMode === 3,
      inputMode === 3,
      false,
      alarm,
      outputMode === 2,
      this.isOverloaded,
      isUnacknowledged,
    ];
    return inputs.map(Number)[instance];
  }

  protected property(type: number, instance: number, property: number): Encoded | Refusal {
    if (type === 8 && instance === this.device) return this.deviceProperty(property);
    const analog = type === 0 ? this.analogInputs()[instance] : type === 2 && instance === 0 ? 0 : undefined;
    const value = type === 3 ? this.binaryInput(instance) : analog;
    if (value === undefined) return UNKNOWN_OBJECT;
    if (property !== 85) return UNKNOWN_PROPERTY;
    return (out) => (type === 3 ? out.unsigned(ENUMERATED, value) : out.real(value));
  }

  protected write(type: number, _instance: number, property: number, value: Value): Refusal | undefined {
    if (type === 2) return this.command(value);
    if (type !== 8 || !(property === 64 || this.written.has(property))) return WRITE_DENIED;
    const range = RANGES[property];
    const fits = range
      ? typeof value === "number" && value >= range[0] && value <= range[1]
      : typeof value === "string" && value.length <= 64;
    if (!fits) return OUT_OF_RANGE;
    if (property === 64) this.maxMaster = Number(value);
    else this.written.set(property, value);
    return undefined;
  }

  private command(code: Value): Refusal | undefined {
    if (code === 2020) return this.state.resetPartial() === DONE ? undefined : WRITE_DENIED;
    if (code === 20_001) this.state.isUnacknowledged = false;
    else if (code === 2023) this.state.resetInput();
    else return OUT_OF_RANGE;
    return undefined;
  }

  private deviceProperty(property: number): Encoded | Refusal {
    const now = this.clock();
    if (property === 75) return (out) => out.object(OBJECT_ID, objectId(8, this.device));
    if (property === 56) {
      return (out) =>
        out.raw(0xa4, now.getUTCFullYear() - 1900, now.getUTCMonth() + 1, now.getUTCDate(), now.getUTCDay() || 7);
    }
    if (property === 57)
      return (out) => out.raw(0xb4, now.getUTCHours(), now.getUTCMinutes(), now.getUTCSeconds(), 0);
    const value = new Map<number, Value>([
      [12, "1.0.305"],
      [44, "1.7.2"],
      [64, this.maxMaster],
      [70, `iEM${this.state.range}65_${this.serial.padStart(10, "0")}`],
      [800, stamp(this.state.times.partialResetMs)],
      [801, stamp(this.state.times.inputResetMs)],
      [802, stamp(this.state.times.alarmMs)],
      ...this.written,
    ]).get(property);
    if (value === undefined) return UNKNOWN_PROPERTY;
    return (out) => (typeof value === "string" ? out.text(value) : out.unsigned(UNSIGNED, value));
  }

  /** From AI0 on. Only the iEM3265 has AI49 to AI55. */
  private analogInputs(): number[] {
    const { currents, voltages, lineVoltages, powers, power, frequency, energy, exported } = measure(
      this.load,
      this.nowMs(),
    );
    const { settings: set, partialWh, phasesWh, inputCount, tariffs, hasTransformers } = this.state;
    const kilowatts = [...powers, power, power * REACTIVE_SHARE, power * APPARENT_SHARE].map(
      (watts) => watts / 1000,
    );
    return [
      [
        this.address,
        this.line.baud,
        set.pulseWidth,
        set.inputConstant,
        set.pulseConstant,
        set.inputMode,
        set.outputMode,
      ],
      [...currents, mean(currents), ...lineVoltages, mean(lineVoltages), ...voltages, mean(voltages)],
      [...kilowatts, 1 / APPARENT_SHARE, frequency],
      [energy, exported, energy * REACTIVE_SHARE, 0, partialWh, partialWh * REACTIVE_SHARE],
      [...[0.3, 0.33, 0.37].map((share) => share * phasesWh), inputCount, tariffs.active],
      tariffs.energiesWh(),
      [
        set.pickup,
        Number.NaN,
        Math.floor((this.nowMs() - this.startedAtMs) / 1000),
        3,
        4,
        set.system,
        set.frequency,
      ],
      hasTransformers
        ? [0, set.vtPrimary, set.vtSecondary, set.cts, set.ctPrimary, set.ctSecondary, set.vtConnection]
        : [],
    ].flat();
  }
}
