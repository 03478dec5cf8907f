import type { PulseSetup } from "../meters/pulse/setup.ts";
import type { MbusProfile, Model, ProfileModel } from "../meters/shared/model.ts";
import type { NetworkSettings } from "../platform/board.ts";
import type { Endpoint } from "../platform/network.ts";
import type { LineSettings, Rts } from "../platform/serial.ts";
import type { Station } from "../protocols/bacnet/station.ts";
import type { Channel } from "../protocols/lon/addresses.ts";
import type { Zone } from "../util/time/zone.ts";
import type { BacnetIpConfig } from "./bacnet-ip.ts";
import type { MqttConfig } from "./mqtt.ts";
import type { OwnMap } from "./own-map.ts";
import type { PassThroughConfig } from "./pass-through.ts";

export interface BusConfig {
  readonly name: string;
  readonly protocol: Model["protocol"];
  readonly port: string;
  readonly line: LineSettings;
  /** Replaces the protocol's own wait for the start of a reply. */
  readonly timeoutMs?: number;
  /** False sends the freeze countdown to each meter by its address, for a pair that has other makers' devices. */
  readonly broadcast: boolean;
  readonly rts?: Rts;
  /** On a BACnet bus only. */
  readonly station?: Station;
  /** On a LonWorks bus only. */
  readonly channel?: Channel;
}

/** Optional fields are left out, not undefined, and `line` is the bus's own object unless overridden: slots are dear. */
export interface MeterConfig {
  readonly id: string;
  readonly model: Model;
  readonly bus: BusConfig;
  /** On M-Bus, SELECTED where `secondary` is given. On LonWorks the two are a `Target`. */
  readonly address: number;
  readonly secondary?: string;
  readonly unit: number;
  readonly everyMs: number;
  readonly line: LineSettings;
  readonly name?: string;
  readonly parent?: string;
  /** A meter with another serial number is refused. */
  readonly serial?: string;
  /** The most that the meter measures, in A a phase and V to neutral. They set SunSpec's scale factors. */
  readonly maxCurrent?: number;
  readonly maxVoltage?: number;
  /** The counters that are billed beyond the usual ones: their names, with commas. */
  readonly bill?: string;
  /** The wiring checks that are dismissed, as the bits of dismissed.ts. */
  readonly dismissed?: number;
  /** A day or a month, for a battery meter: it is frozen only at their ends, with one read. */
  readonly freezeEveryMs?: number;
  /** For a profile's meter that sends the values of its transformers' secondary side. */
  readonly ratio?: number;
  readonly voltageRatio?: number;
  /** On Modbus, the least silence before each request. */
  readonly pauseMs?: number;
  /** What its volume is of, where the meter does not say. */
  readonly medium?: "water" | "gas" | "other";
  /** On a pulse meter only. */
  readonly pulse?: PulseSetup;
}

export interface ModbusTcpConfig extends Endpoint {
  readonly wordOrder: "high-first" | "low-first";
  /** Serve the last values of a meter that is not good, instead of exception 0B. */
  readonly holdLastValues: boolean;
  /** The addresses and subnets that may connect. Undefined: all may. */
  readonly allow?: readonly string[];
}

export interface HttpConfig extends Endpoint {
  /** Reading needs a token too. */
  readonly lockReading?: boolean;
}

export interface Config {
  readonly name: string;
  readonly buses: readonly BusConfig[];
  readonly meters: readonly MeterConfig[];
  readonly profiles?: readonly ProfileModel[];
  readonly mbusProfiles?: readonly MbusProfile[];
  /** Where days and months end. Undefined is UTC. */
  readonly timezone?: Zone;
  /** A period as in time/schedule.ts. Undefined: freezes are taken on request only. */
  readonly freezeEveryMs?: number;
  readonly http: HttpConfig;
  readonly modbusTcp: ModbusTcpConfig;
  /** The registers that the user has laid out, on units of their own. */
  readonly modbusMap?: OwnMap;
  readonly mqtt?: MqttConfig;
  readonly bacnetIp?: BacnetIpConfig;
  readonly passThrough?: readonly PassThroughConfig[];
  /** Keep the meters' clocks in step with the gateway's. */
  readonly syncClocks?: boolean;
  /** For boards only. */
  readonly network?: NetworkSettings;
  /** The admin token, and one that only reads. Each may be its hash. */
  readonly token?: string;
  readonly readToken?: string;
}

/** The user's profiles of both kinds. */
export function ownModels({
  profiles = [],
  mbusProfiles = [],
}: Pick<Config, "profiles" | "mbusProfiles">): Model[] {
  return [...profiles, ...mbusProfiles];
}

/** A copy with some members changed. A spread would lose those that a board's meters share through a prototype. */
export function changedMeter(meter: MeterConfig, changes: Partial<MeterConfig>): MeterConfig {
  return { ...Object.getPrototypeOf(meter), ...meter, unit: meter.unit, ...changes };
}
