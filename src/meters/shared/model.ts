import type { LineSettings } from "../../platform/serial.ts";
import type { BacnetMaster } from "../../protocols/bacnet/master.ts";
import type { LonNode } from "../../protocols/lon/services.ts";
import type { MbusMaster, MbusSlave } from "../../protocols/mbus/master.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import type { ModbusMaster, Slave } from "../../protocols/modbus/master.ts";
import type { Rows } from "../profile/rows.ts";
import type { PulseSetup } from "../pulse/setup.ts";
import type { Tally } from "../pulse/tally.ts";
import type { Alarm } from "./alarms.ts";
import type { Control } from "./controls.ts";
import type { Reading } from "./reading.ts";
import type { Habit, RecordProfile } from "./record-rules.ts";

/** "all" adds the identity and the slow-changing data to "live". "billed" is the identity and the billed counters. */
export type Scope = "live" | "all" | "billed";

/** What a driver has learnt of one meter. Strings, because they are the smallest lists that XS has. */
export interface Memo {
  /** A character for each register at which the meter wants a new read. */
  splits: string;
  /** The driver's own. */
  setup: string;
}

export interface Visit<Master, Address> {
  readonly master: Master;
  readonly slave: Address;
  readonly memo: Memo;
  readonly reading: Reading;
}

export type ModbusVisit = Visit<ModbusMaster, Slave & CountingMeter> & {
  /** Read plans, shared by the meters of a bus. */
  readonly plans: Map<string, readonly number[]>;
};
export type MbusVisit = Visit<MbusMaster, MbusSlave>;
export type BacnetVisit = Visit<BacnetMaster, { readonly address: number }>;

export type LonVisit = Visit<LonNode["master"], LonNode["slave"]>;

export interface PulseVisit {
  readonly setup: PulseSetup;
  readonly tally: Tally;
  readonly reading: Reading;
  readonly nowMs: number;
}

/** What a freeze asks of a meter that latches its counters. */
export interface LatchCheck {
  readonly instantMs: number;
  /** The billed counters before the instant, by quantity id. */
  readonly before: Float64Array;
  /** Receives the latched counters, and how far each may be off. */
  readonly latched: Float64Array;
  readonly margins: Float64Array;
  /** Set with them: `instantMs`, or within 1.5 s the time at which the meter latched for another cause. */
  latchedAtMs?: number;
  /** Stands in for `before` where there was no reading before the latch. */
  mostGain?: (id: number, elapsedMs: number) => number;
}

export interface Latch {
  /** The holding register that takes the seconds until the freeze. */
  readonly countdownRegister: number;
  /** Reads as the scope "billed" does, and fills `check`. Gives the reason if the latch cannot be trusted. */
  collect(visit: ModbusVisit, check: LatchCheck): Promise<string | undefined>;
}

/** The part of a meter's configuration that says how it counts. */
export interface CountingMeter {
  readonly pulse?: PulseSetup;
  /** The counters that are billed beyond the usual ones: their names, with commas. */
  readonly bill?: string;
  /** Of the current and the voltage transformers, where the gateway is to multiply by them. */
  readonly ratio?: number;
  readonly voltageRatio?: number;
}

/** What the configuration says of one counter. Amounts are in its unit, with every scale and ratio applied. */
export interface CounterFacts {
  /** One count. */
  readonly step?: number;
  /** The step rests on a setting of the meter's, so each full reading notes it, and none is to be learnt. */
  readonly isStepRead?: boolean;
  /** Where it starts again from zero. */
  readonly wrap?: number;
  /** Differs wherever the same meter would give another number. Readings under two keys are never subtracted. */
  readonly key?: string;
}

interface ModelBase {
  readonly id: string;
  readonly title: string;
  /** The names on the meters' labels. */
  readonly labels: readonly string[];
  readonly everySeconds: number;
  readonly alarms: readonly Alarm[];
  /** How far a billed counter may truly lie from this reading of it, either way. Exact models have none. */
  counterStep?(id: number, value: number, meter: CountingMeter): number;
  /** `setup` is the meter's `Memo.setup`, where the caller has it. */
  counterFacts?(id: number, meter: CountingMeter, setup?: string): CounterFacts | undefined;
}

export interface ModbusModel extends ModelBase {
  readonly protocol: "modbus";
  readonly latch?: Latch;
  readonly controls?: readonly Control<ModbusVisit>[];
  /** The wire time of a read, before any was measured. */
  estimateMs(line: LineSettings, scope: Scope): number;
  read(visit: ModbusVisit, scope: Scope): Promise<void>;
}

export interface MbusModel extends ModelBase {
  readonly protocol: "mbus";
  readonly controls?: readonly Control<MbusVisit>[];
  /** The bytes of the telegrams that each scope takes. */
  readonly telegramBytes: Readonly<Record<Scope, readonly number[]>>;
  recognises(telegram: Telegram): boolean;
  read(visit: MbusVisit, scope: Scope): Promise<void>;
  /** In place of the makers' habits that its telegrams would fit. */
  readonly habit?: Habit;
  readonly profile?: RecordProfile;
  /** By quantity id, where some telegrams are read less often. */
  readonly tiers?: readonly number[];
  /** The SND_UD that asks for its second and last telegram. */
  readonly specialCi?: number;
  /** Whether so many telegrams have brought what the scope needs. Without this, their number is learnt. */
  hasAll?(reading: Reading, scope: Scope, telegrams: number): boolean;
  /** Sees the whole reading. It may add to it, or throw. */
  check?(reading: Reading, scope: Scope): void;
}

/** An M-Bus model, with some of its records named by the user. */
export interface MbusProfile extends MbusModel {
  readonly profile: RecordProfile;
}

/** A Modbus meter that a table of registers describes. */
export interface ProfileModel extends ModbusModel, Rows {
  readonly maxRead: number;
}

export interface BacnetModel extends ModelBase {
  readonly protocol: "bacnet";
  readonly controls?: readonly Control<BacnetVisit>[];
  /** The requests that each scope takes, by the number of values in their replies. */
  readonly valuesPerRequest: Readonly<Record<Scope, readonly number[]>>;
  /** The objects whose changes the meter announces, and the quantity that each gives. */
  readonly watched: readonly { readonly object: number; readonly id: number }[];
  read(visit: BacnetVisit, scope: Scope): Promise<void>;
}

export interface LonModel extends ModelBase {
  readonly protocol: "lon";
  readonly controls?: readonly Control<LonVisit>[];
  /** How many requests each scope takes. */
  readonly requests: Readonly<Record<Scope, number>>;
  read(visit: LonVisit, scope: Scope): Promise<void>;
}

export interface PulseModel extends ModelBase {
  readonly protocol: "pulse";
  readonly controls?: undefined;
  read(visit: PulseVisit): void;
}

export type Model = ModbusModel | ProfileModel | MbusModel | BacnetModel | LonModel | PulseModel;
