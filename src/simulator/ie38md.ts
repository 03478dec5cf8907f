import { wordBytes } from "../protocols/modbus/rtu.ts";
import { bcd, fromBcd } from "./device.ts";
import { int32s, putIntervals, putLogger, putMeasurements } from "./ie38-measurements.ts";
import { deliveredSettings, IE38_BAUDS, IE38_PARITIES, ruleFor } from "./ie38-settings.ts";
import { APPARENT_SHARE, measure, REACTIVE_SHARE } from "./load.ts";
import { ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ILLEGAL_VALUE, ModbusDevice, Registers } from "./modbus-device.ts";
import { Tariffs } from "./tariffs.ts";

const NO_PASSWORD = "AAAA";
const COUNTERS = 20;
const FIXED_COUNTERS = 4;
const MINUTE_MS = 60_000;
const RUN_SECONDS = 145_320;
const RESTART_MS = 5000;

/** Iskra IE38MD. A written setting holds at once, but for the line's; it outlasts a restart only once it is saved. */
export class Ie38md extends ModbusDevice {
  readonly tariffs = new Tariffs(6, () => this.load.energyWh(this.nowMs()));
  /** What the infrared port sees: 0 or 1, or 255 with no relay beside it. */
  relay = 255;
  /** The MID seal: whether it is locked, and how often it was unlocked and the firmware replaced. */
  readonly seal = { isLocked: true, unlocks: 0, upgrades: 0 };
  /** Register 30101: a bit for each phase whose measurements are invalid. */
  invalidPhases = 0;
  /** Its run time stands still while it has no power. */
  private runsSinceMs = this.nowMs() - 1000 * RUN_SECONDS;
  private settings = deliveredSettings();
  private saved = new Registers(this.settings);
  private enteredLevel = 0;
  private isLineWritten = false;
  /** By counter: the load's energy at its last reset. */
  private readonly resetAtWh: number[] = Array.from({ length: COUNTERS }, (_, counter) =>
    counter < FIXED_COUNTERS ? 0 : 123_456.7,
  );
  private latch = this.latchAt(this.nowMs(), 0);
  private countdownEndMs = Infinity;
  private intervalEndMs = Infinity;
  private takesCodeAtMs = 0;

  reboot(): void {
    this.settings = new Registers(this.saved);
    this.latch = this.latchAt(this.nowMs(), 0);
    this.countdownEndMs = Infinity;
    this.runsSinceMs += RESTART_MS;
    this.enteredLevel = this.takesCodeAtMs = 0;
    this.tariffs.active = this.word(401) || 1;
    this.startInterval(this.nowMs());
  }

  /** Gives a counter, from 0 for n1, other settings, as only the factory can for the fixed ones. */
  setUpCounter(counter: number, parameter: number, quadrants: number, tariffs: number): void {
    for (const map of [this.settings, this.saved]) {
      map.put(421 + 4 * counter, wordBytes([parameter, quadrants, 0, tariffs]));
    }
  }

  get accessLevel(): number {
    if (this.text(8) === NO_PASSWORD) return 2;
    return Math.max(this.enteredLevel, this.text(6) === NO_PASSWORD ? 1 : 0);
  }

  protected override write(_code: number, start: number, words: readonly number[]): number | undefined {
    this.latchIfDue();
    for (const [index, word] of words.entries()) {
      const rule = ruleFor(start + index, word);
      if (!rule) return ILLEGAL_ADDRESS;
      if (rule.level > this.accessLevel) return ILLEGAL_FUNCTION;
      if (!rule.fits || (start + index === 53 && !this.mayInstall(word))) return ILLEGAL_VALUE;
    }
    // Whoever could set the password stays in until the meter is locked.
    if (start >= 6 && start <= 9) this.enteredLevel = 2;
    if (start <= 205 && start + words.length > 202) this.showLine();
    for (const [index, word] of words.entries()) this.settings.set(start + index, word);
    this.act(start, words);
    return undefined;
  }

  protected registers(code: number, start: number): Registers | undefined {
    this.latchIfDue();
    return code === 3 ? this.holding() : code === 4 ? this.input(start) : undefined;
  }

  private act(register: number, words: readonly number[]): void {
    const [value] = words;
    const nowMs = this.nowMs();
    if (register === 1)
      this.enteredLevel = this.text(1) === this.text(8) ? 2 : this.text(1) === this.text(6) ? 1 : 0;
    else if (register === 11) this.enteredLevel = 0;
    else if (register === 12) this.operate(value);
    else if (register === 15 && this.relay !== 255) this.relay = value;
    else if (register === 30 || register === 401) this.tariffs.active = value || 1;
    else if (register === 31) {
      for (let bit = 0; bit < 16; bit++) {
        if (value & (1 << bit)) this.resetAtWh[FIXED_COUNTERS + bit] = this.energyFor(FIXED_COUNTERS + bit, nowMs);
      }
    } else if (register === 161 && words.length === 4) {
      const [, second, minute, hour, day, month] = wordBytes(words).map(fromBcd);
      this.setClock([words[3], month, day, hour, minute, second]);
    } else if (register === 202) this.isLineWritten = true;
    else if (register === 1901) this.startInterval(nowMs);
    else if (register === 1902) this.countdownEndMs = nowMs + 1000 * value;
    else if (register === 1905 && nowMs >= this.takesCodeAtMs) {
      this.latch = this.latchAt(nowMs, value);
      this.takesCodeAtMs = nowMs + MINUTE_MS;
    }
  }

  private operate(command: number): void {
    if (command === 1 && this.isLineWritten) {
      const [baud, parity] = [IE38_BAUDS[this.word(203)], IE38_PARITIES[this.word(205)]];
      this.address = this.word(202);
      this.line = { baud, parity, stopBits: this.word(204) ? 2 : 1 };
    }
    this.isLineWritten = false;
    if (command === 1) this.saved = new Registers(this.settings);
    else if (command === 2) this.settings = new Registers(this.saved);
    else this.reboot();
  }

  /** The line's registers show the present line, unless another waits to be saved. */
  private showLine(): void {
    const { baud, parity, stopBits } = this.line;
    const words = [this.address, IE38_BAUDS.indexOf(baud), stopBits - 1, IE38_PARITIES.indexOf(parity)];
    if (!this.isLineWritten) this.settings.put(202, wordBytes(words));
  }

  private mayInstall(connection: number): boolean {
    return this.word(53) === 0 && (connection <= 1 || this.text(51) === "DCBA");
  }

  private word(register: number): number {
    return this.settings.get(register) ?? 0;
  }

  private text(register: number): string {
    return String.fromCharCode(...wordBytes([this.word(register), this.word(register + 1)]));
  }

  private startInterval(fromMs: number): void {
    this.intervalEndMs = fromMs + MINUTE_MS * (this.word(1901) || Infinity);
  }

  private latchAt(atMs: number, cause: number) {
    return { atMs, cause, counts: this.counts(atMs).slice(FIXED_COUNTERS) };
  }

  private latchIfDue(): void {
    while (Math.min(this.countdownEndMs, this.intervalEndMs) <= this.nowMs()) {
      if (this.countdownEndMs <= this.intervalEndMs) {
        this.latch = this.latchAt(this.countdownEndMs, 0xffff);
        this.countdownEndMs = Infinity;
      } else {
        this.latch = this.latchAt(this.intervalEndMs, 0xfffe);
        this.startInterval(this.intervalEndMs);
      }
    }
  }

  /** The load's energy in the tariffs that a counter selects. */
  private energyFor(counter: number, timeMs: number): number {
    const selected = this.word(424 + 4 * counter) || 63;
    const energies = this.tariffs.energiesWh(this.load.energyWh(timeMs));
    return energies.reduce((sum, wh, tariff) => sum + (selected & (1 << tariff) ? wh : 0), 0);
  }

  /** What is drawn lies in quadrant I, and what is fed in in III. Bit 1 of 40151 is taken to swap them for the counters. */
  private counts(timeMs: number): number[] {
    return this.resetAtWh.map((resetAtWh, counter) => {
      const [parameter, quadrants, exponent] = [421, 422, 423].map((at) => this.word(at + 4 * counter));
      const [drawn, fed] = this.word(151) & 2 ? [4, 1] : [1, 4];
      const totalWh = quadrants & drawn ? this.energyFor(counter, timeMs) : 0;
      // A counter that is set back below the last reset starts from there too.
      const drawnWh = totalWh < resetAtWh ? totalWh : totalWh - resetAtWh;
      const fedWh = quadrants & fed ? this.load.exportedWh(timeMs) : 0;
      const share =
        [0, 1, REACTIVE_SHARE, APPARENT_SHARE][parameter & 3] * [1, 0.3, 0.33, 0.37][(parameter >> 2) & 3];
      return (share * (drawnWh + fedWh)) / 10 ** ((exponent << 16) >> 16);
    });
  }

  private clockBytes(): number[] {
    const now = this.clock();
    const parts = [
      now.getUTCMilliseconds() / 10,
      now.getUTCSeconds(),
      now.getUTCMinutes(),
      now.getUTCHours(),
      now.getUTCDate(),
      now.getUTCMonth() + 1,
    ];
    return [...parts.flatMap((part) => bcd(part, 1)), ...wordBytes([now.getUTCFullYear()])];
  }

  private holding(): Registers {
    const { latch } = this;
    this.showLine();
    const map = new Registers(this.settings);
    for (const secret of [1, 2, 6, 7, 8, 9, 51, 52]) map.delete(secret);
    map.set(10, this.accessLevel);
    map.put(161, this.clockBytes());
    map.put(1903, int32s((this.nowMs() - latch.atMs) / 1000), wordBytes([latch.cause, this.tariffs.active]));
    map.put(1907, int32s(...latch.counts));
    return map;
  }

  private input(start: number): Registers {
    const { load } = this;
    const nowMs = this.nowMs();
    const map = new Registers();
    map.putText(1, 8, "IE38MD");
    map.putText(9, 4, this.serial);
    map.set(13, 112);
    map.set(44, this.accessLevel < 2 ? 1 : 0);
    map.set(76, Number(this.seal.isLocked));
    map.put(79, wordBytes([this.seal.unlocks, this.seal.upgrades]));
    map.set(99, 125);
    map.set(101, this.invalidPhases);
    map.put(103, int32s((nowMs - this.runsSinceMs) / 1000));
    if (start < 200) putMeasurements(map, 100, measure(load, nowMs));
    else if (start >= 6000) putLogger(map, load, nowMs, this.clock().getTime());
    else if (start >= 5000) putIntervals(map, load, nowMs);
    map.set(197, this.relay);
    map.put(396, this.clockBytes());
    const exponents = this.resetAtWh.map((_, counter) => this.word(423 + 4 * counter));
    map.put(
      401,
      wordBytes([...exponents.slice(0, FIXED_COUNTERS), this.tariffs.active]),
      int32s(...this.counts(nowMs)),
    );
    map.put(446, wordBytes(exponents.slice(FIXED_COUNTERS)));
    return map;
  }
}
