import type { BusConfig } from "../../config/config.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import type {
  BacnetVisit,
  Latch,
  LatchCheck,
  LonVisit,
  MbusVisit,
  ModbusVisit,
  PulseVisit,
  Scope,
} from "../../meters/shared/model.ts";
import { Reading } from "../../meters/shared/reading.ts";
import { wrongMeter } from "../../meters/shared/wrong-meter.ts";
import type { Platform } from "../../platform/platform.ts";
import { BacnetMaster } from "../../protocols/bacnet/master.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { Line } from "../../protocols/line/line.ts";
import { LonMaster } from "../../protocols/lon/master.ts";
import { LonMemory } from "../../protocols/lon/memory.ts";
import { MbusMaster } from "../../protocols/mbus/master.ts";
import { ModbusMaster } from "../../protocols/modbus/master.ts";
import { WITH_LON } from "../../util/built-with.ts";
import type { Meter } from "../readings/meter.ts";
import { portOpener } from "./ports.ts";
import type { PulseCounters } from "./pulse-counters.ts";

const TRIES = 3;

/** Runs the drivers on one bus. Each read leaves its result in `reading`, or throws. */
export class Reader {
  readonly line: Line;
  readonly reading = new Reading();
  // Each is made on first use, as a bus needs only its own protocol's.
  private modbusMaster: ModbusMaster | undefined;
  private mbusMaster: MbusMaster | undefined;
  private bacnetMaster: BacnetMaster | undefined;
  declare private lonMaster: LonMaster | undefined;
  private plans: Map<string, readonly number[]> | undefined;

  constructor(
    private readonly config: BusConfig,
    private readonly platform: Platform,
    private readonly pulses?: PulseCounters,
  ) {
    this.line = new Line(platform.clock, portOpener(config, platform), config.port);
  }

  get modbus(): ModbusMaster {
    this.modbusMaster ??= new ModbusMaster(this.line, this.config.timeoutMs);
    return this.modbusMaster;
  }

  get mbus(): MbusMaster {
    this.mbusMaster ??= new MbusMaster(this.line, this.config.timeoutMs);
    return this.mbusMaster;
  }

  /** It joins the ring at once, and stays in it until `close`. */
  get bacnet(): BacnetMaster {
    const { name, port, line, station, timeoutMs } = this.config;
    if (!station) throw new Error(`bus ${name} is no BACnet bus`);
    const { openSerial, openMstp } = this.platform;
    this.bacnetMaster ??= new BacnetMaster(this.line, { port, line, station }, openSerial, timeoutMs, openMstp);
    return this.bacnetMaster;
  }

  get lon(): LonMaster {
    return this.lonMaster ?? this.joinChannel();
  }

  /** Stays a member until `close`. It takes over what the reader that it replaces has learnt. */
  joinChannel(replaced?: Reader): LonMaster {
    const { name, channel, timeoutMs } = this.config;
    const { bindDatagrams } = this.platform;
    if (!WITH_LON || !channel) throw new Error(`bus ${name} is no LonWorks bus`);
    const memory = replaced?.lonMaster?.memory ?? new LonMemory();
    if (replaced?.config.channel !== channel) memory.forgetChannel();
    const bind = bindDatagrams ?? (() => Promise.reject(new Error("this platform has no UDP")));
    this.lonMaster ??= new LonMaster(this.line, channel, memory, bind, timeoutMs);
    return this.lonMaster;
  }

  close(): void {
    this.lonMaster?.close();
    this.line.close();
    this.bacnetMaster?.close();
  }

  /**
   * A meter that is known to be dead gets one try a request. A caller that `checksItself` calls `checkReading`
   * afterwards, which spares XS some 30 slots for as long as the read takes.
   */
  read(meter: Meter, scope: Scope, isDead: boolean, checksItself = false): Promise<void> {
    this.begin(isDead);
    const work = this.runDriver(meter, scope);
    return checksItself ? work : work.then(() => checkReading(meter, this.reading));
  }

  /** Gives the reason if the meter's latch cannot be trusted. The caller calls `checkReading` afterwards. */
  collect(meter: Meter, latch: Latch, check: LatchCheck): Promise<string | undefined> {
    this.begin(false);
    return latch.collect(this.modbusVisit(meter), check);
  }

  /** For a model's controls: the visit is of the model's own protocol. */
  visit(meter: Meter): ModbusVisit | MbusVisit | BacnetVisit | LonVisit {
    const { protocol } = meter.config.model;
    this.begin(false);
    if (protocol === "modbus") return this.modbusVisit(meter);
    if (protocol === "lon") return this.visitBy(this.lon, meter);
    return protocol === "bacnet" ? this.visitBy(this.bacnet, meter) : this.visitBy(this.mbus, meter);
  }

  private begin(isDead: boolean): void {
    const { protocol } = this.config;
    this.reading.clear();
    if (protocol !== "pulse") this[protocol].tries = isDead ? 1 : TRIES;
  }

  private runDriver(meter: Meter, scope: Scope): Promise<void> {
    const { model } = meter.config;
    if (model.protocol === "modbus") return model.read(this.modbusVisit(meter), scope);
    if (model.protocol === "mbus") return model.read(this.visitBy(this.mbus, meter), scope);
    if (model.protocol === "bacnet") return model.read(this.visitBy(this.bacnet, meter), scope);
    if (model.protocol === "lon") return model.read(this.visitBy(this.lon, meter), scope);
    return Promise.resolve().then(() => model.read(this.pulseVisit(meter, scope)));
  }

  private visitBy<Master>(master: Master, meter: Meter) {
    return { master, slave: meter.config, memo: meter, reading: this.reading };
  }

  private modbusVisit(meter: Meter): ModbusVisit {
    this.plans ??= new Map();
    return { master: this.modbus, slave: meter.config, memo: meter, reading: this.reading, plans: this.plans };
  }

  private pulseVisit({ config }: Meter, scope: Scope): PulseVisit {
    const setup = config.pulse;
    if (!setup || !this.pulses) throw new BusFault("port", "pulses are counted only by a running gateway");
    const tally = this.pulses.tally(setup, scope === "billed");
    return { setup, tally, reading: this.reading, nowMs: this.platform.clock.monotonicMs() };
  }
}

/** Throws unless the reading is this meter's, and has values. */
export function checkReading({ config }: Meter, { serial, values }: Reading): void {
  if (config.serial && serial && withoutZeros(serial) !== withoutZeros(config.serial)) {
    throw wrongMeter(`serial ${serial}`, config.serial);
  }
  if (!values.some((value, id) => !Number.isNaN(value) && QUANTITIES[id].kind !== "flags")) {
    throw new BusFault("refused", `the meter gives none of the values of ${config.model.title}; check the model`);
  }
}

function withoutZeros(serial: string): string {
  let start = 0;
  while (serial[start] === "0") start++;
  return serial.slice(start);
}
