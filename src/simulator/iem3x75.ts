import { viewOf } from "../util/bytes.ts";
import { ascii, float32LittleEndian } from "./device.ts";
import { type IemSetting, IemState } from "./iem-state.ts";
import { APPARENT_SHARE, mean, measure, REACTIVE_SHARE } from "./load.ts";
import { LonDevice, type NetworkVariable, word } from "./lon-device.ts";

function long(value: number): number[] {
  return [...word(value >>> 16), ...word(value)];
}

function float(value: number): number[] {
  return float32LittleEndian(value).reverse();
}

function stamp(timeMs: number): number[] {
  const [year, ...rest] = new Date(timeMs).toISOString().slice(0, 19).split(/\D/).map(Number);
  return [...word(year), ...rest];
}

/** Variables of one type. Their names have spaces between them. */
function outputs<T>(
  type: number,
  encode: (value: T) => number[],
  names: string,
  values: () => readonly T[],
): NetworkVariable[] {
  return names.split(" ").map((name, at) => ({ name, type, value: () => encode(values()[at]) }));
}

function counts(names: string, values: () => readonly number[]): NetworkVariable[] {
  return outputs(8, word, names, values);
}

/** Schneider iEM3175, or iEM3275 with `state.hasTransformers`. The manual gives no indexes or sizes, so those are made up. */
export class Iem3x75 extends LonDevice {
  readonly state: IemState = new IemState(this, this.nowMs, () => this.clock());
  isOverloaded = false;
  /** Bit 0 is the manual's code 101. */
  errors = 0;
  /** While set, its variables stay as they were at this time. */
  stuckAtMs: number | undefined;
  private startedAtMs = this.nowMs() - 60_000;
  readonly program = `80001E15000404${this.state.range}`;
  readonly variables = [...this.identity(), ...this.measurements(), ...this.status(), ...this.properties()];

  override reboot(): void {
    super.reboot();
    this.startedAtMs = this.nowMs();
  }

  private shownAtMs(): number {
    return this.stuckAtMs ?? this.nowMs();
  }

  private identity(): NetworkVariable[] {
    const text = (value: string): number[] => ascii(value.padEnd(31, "\0"));
    const texts = () => [`iEM${this.state.range}75`, "Schneider Electric", this.serial, "1.3.007"];
    const highBitFirst = (mask: number): number[] =>
      word(Number.parseInt([...mask.toString(2).padStart(16, "0")].reverse().join(""), 2));
    return [
      ...outputs(83, highBitFirst, "nvoErrors", () => [this.errors]),
      ...outputs(36, text, "nciMeterModel nciMeterManf nciSerialNumber nciMeterVersion", texts),
      ...outputs(84, stamp, "nciManfDateTime", () => [Date.UTC(2024, 2, 5)]),
      ...outputs(
        0,
        (part: number) => [part],
        "nciDevMajVer nciDevMinVer",
        () => [2, 34],
      ),
    ];
  }

  private measurements(): NetworkVariable[] {
    const { state } = this;
    const now = () => measure(this.load, this.shownAtMs());
    const tenths = (names: string, wh: () => number[]) =>
      outputs(146, (each: number) => long(Math.floor(each / 100)), names, wh);
    const withMean = (values: number[]): number[] => [...values, mean(values)];
    const totals = (): number[] => {
      const { energy, exported } = now();
      return [energy, exported, energy * REACTIVE_SHARE, 0];
    };
    return [
      ...tenths("nvoTotkWhImp nvoTotkWhExp nvoTotkVARhImp nvoTotkVARhExp", totals),
      ...outputs(68, float, "nvoTotWhImp nvoTotWhExp nvoTotVARhImp nvoTotVARhExp", totals),
      ...tenths("nvoPartialkWh nvoPartialkVARh", () => [state.partialWh, state.partialWh * REACTIVE_SHARE]),
      ...tenths("nvoPh1kWh nvoPh2kWh nvoPh3kWh", () => [0.3, 0.33, 0.37].map((share) => share * state.phasesWh)),
      ...counts("nvoTariffActRate", () => [state.tariffs.active]),
      ...tenths("nvoTariffAkWh nvoTariffBkWh nvoTariffCkWh nvoTariffDkWh", () => state.tariffs.energiesWh()),
      ...outputs(51, float, "nvoInMeterAcc", () => [state.inputCount]),
      ...outputs(57, float, "nvoActPowerSum nvoActPowerPh1 nvoActPowerPh2 nvoActPowerPh3", () => now().withTotal),
      ...outputs(57, float, "nvoRctPowerSum nvoAppPowerSum", () => [
        now().power * REACTIVE_SHARE,
        Math.abs(now().power) * APPARENT_SHARE,
      ]),
      ...outputs(66, float, "nvoVoltsL1N nvoVoltsL2N nvoVoltsL3N nvoVoltsLNAvg", () => withMean(now().voltages)),
      ...outputs(66, float, "nvoVoltsL1L2 nvoVoltsL2L3 nvoVoltsL3L1 nvoVoltsLLAvg", () =>
        withMean(now().lineVoltages),
      ),
      ...outputs(48, float, "nvoCurrentPh1 nvoCurrentPh2 nvoCurrentPh3 nvoCurrentAvg", () =>
        withMean(now().currents),
      ),
      ...outputs(52, float, "nvoAvgPwrFactor", () => [1 / APPARENT_SHARE]),
      ...outputs(75, float, "nvoFrequency", () => [now().frequency]),
    ];
  }

  private status(): NetworkVariable[] {
    const { state } = this;
    const { settings: set, times } = state;
    const transformers = [
      ...counts("nciCtNum nciVtNum nciVTSecondary", () => [set.cts, [0, 2, 3][set.vtConnection], set.vtSecondary]),
      ...counts("nciCtPrimary nciCtSecondary nciVtConnType", () => [
        set.ctPrimary,
        set.ctSecondary,
        set.vtConnection,
      ]),
      ...outputs(183, long, "nciVtPrimary", () => [set.vtPrimary]),
    ];
    return [
      ...outputs(84, stamp, "nvoDateTime nvoRstEnergyDT nvoAlmLastTime", () => [
        this.clock().getTime(),
        times.partialResetMs,
        times.alarmMs,
      ]),
      ...outputs(183, long, "nvoOpTimer nciDIPulseConst", () => [
        (this.shownAtMs() - this.startedAtMs) / 1000,
        set.inputConstant,
      ]),
      ...counts("nciSystemType nciWireNum nciPhaseNum nciDICtrMode nvoDIStatus", () => [
        set.system,
        4,
        3,
        set.inputMode,
        0,
      ]),
      ...outputs(76, word, "nciNominalFreq", () => [10 * set.frequency]),
      ...counts("nvoAlmStatus nvoAlmUnAckState nciAlmEnable", () =>
        [this.isOverloaded, state.isUnacknowledged, set.alarm].map(Number),
      ),
      ...outputs(57, float, "nvoAlmLastValue nciAlmPkUpSetPt", () => [Number.NaN, set.pickup]),
      ...(state.hasTransformers ? transformers : []),
    ];
  }

  /** A structure of words, in which the members named in `floats` are floats. */
  private structure(name: string, members: readonly IemSetting[], floats = ""): NetworkVariable {
    const { state } = this;
    const isFloat = (member: string): boolean => floats === member;
    const value = (): number[] =>
      members.flatMap((member) => (isFloat(member) ? float : word)(state.settings[member]));
    const update = (bytes: Uint8Array): void => {
      const values: Partial<Record<IemSetting, number>> = {};
      let at = 0;
      for (const member of members) {
        values[member] = isFloat(member) ? viewOf(bytes).getFloat32(at) : viewOf(bytes).getUint16(at);
        at += isFloat(member) ? 4 : 2;
      }
      state.change(values);
    };
    return { name, type: 0, value, update };
  }

  private properties(): NetworkVariable[] {
    const { state } = this;
    const { settings: set } = state;
    const input = (name: string, type: number, value: () => number[], update: (bytes: Uint8Array) => unknown) => ({
      name,
      type,
      value,
      update,
    });
    const claim = (isOn: number, mode: number): number =>
      isOn ? mode : set.inputMode === mode ? 0 : set.inputMode;
    const ratios: IemSetting[] = ["vtPrimary", "vtSecondary", "cts", "ctPrimary", "ctSecondary", "vtConnection"];
    return [
      input(
        "nciRstPartEnergy",
        95,
        () => [0, 0],
        (bytes) => bytes[1] === 1 && state.resetPartial(),
      ),
      input(
        "nciRstInMeterAcc",
        95,
        () => [0, 0],
        (bytes) => bytes[1] === 1 && state.resetInput(),
      ),
      input(
        "nciCfgDateTime",
        0,
        () => stamp(this.clock().getTime()),
        (bytes) => state.isProtected || this.setClock([256 * bytes[0] + bytes[1], ...bytes.subarray(2)]),
      ),
      this.structure(
        "nciCfgWiring",
        ["system", "frequency", ...(state.hasTransformers ? ratios : [])],
        "vtPrimary",
      ),
      input(
        "nciCfgDigitInpt",
        0,
        () => [Number(set.inputMode === 5)],
        (bytes) => state.change({ inputMode: claim(bytes[0], 5) }),
      ),
      input(
        "nciCfgInptMetAcc",
        0,
        () => [...long(set.inputConstant), Number(set.inputMode === 3)],
        (bytes) => state.change({ inputConstant: viewOf(bytes).getUint32(0), inputMode: claim(bytes[4], 3) }),
      ),
      this.structure("nciCfgOvLoadAlm", ["alarm", "pickup"], "pickup"),
      input(
        "nciCfgOvLoadAck",
        0,
        () => word(Number(state.isUnacknowledged)),
        (bytes) => {
          state.isUnacknowledged &&= bytes[1] !== 0;
        },
      ),
      this.structure("nciCfgCommTariff", ["tariffMode"]),
      this.structure("nciCfgTariffSel", ["tariff"]),
    ];
  }
}
