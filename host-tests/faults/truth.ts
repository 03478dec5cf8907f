import { APPARENT_SHARE, Load, measure, REACTIVE_SHARE } from "../../src/simulator/load.ts";
import { MeteredLoad } from "../../src/simulator/metered-load.ts";

/** One count of each model's energy counters, in Wh. Those that send a float32 have their own rule. */
const COUNT_WH = { ie38md: 1, "le03mb-ct": 10, ie38mm: 100, iem3x75: 100, mbus: 10 };
/** The coarsest resolution that any model has, by the start of a gauge's name. */
const RESOLUTIONS = Object.entries({
  voltage: 0.01,
  current: 0.001,
  frequency: 0.01,
  power_factor: 0.001,
  heat_power: 1,
});
const POWER_RESOLUTION = 0.1;

const byPhase = (stem, values, names = ["l1", "l2", "l3"]) =>
  Object.fromEntries(names.map((name, phase) => [`${stem}_${name}`, values[phase]]));

/** One physical meter, for as long as it was installed. */
class Specimen {
  untilMs = Infinity;
  /** When it answered a request: whatever the gateway knows of it was true at one of these times. */
  answersMs = [];

  constructor(
    readonly model,
    readonly serial,
    readonly load,
    readonly fromMs,
  ) {}

  counters(timeMs) {
    const wh = this.load.meteredWh(timeMs);
    return {
      energy_import: wh,
      energy_import_t1: wh,
      energy_import_t2: 0,
      energy_import_t3: 0,
      energy_import_t4: 0,
      energy_export: 0,
      reactive_energy_import: REACTIVE_SHARE * wh,
      reactive_energy_export: 0,
      heat_energy: wh,
    };
  }

  gauges(timeMs) {
    const { power, powers, voltages, lineVoltages, currents, frequency } = measure(this.load, timeMs);
    return {
      ...byPhase("voltage", voltages),
      ...byPhase("voltage", lineVoltages, ["l12", "l23", "l31"]),
      ...byPhase("current", currents),
      ...byPhase("power", powers),
      power,
      heat_power: power,
      reactive_power: REACTIVE_SHARE * power,
      apparent_power: APPARENT_SHARE * power,
      power_factor: 1 / APPARENT_SHARE,
      frequency,
    };
  }

  /** How far a counter's register may be from the truth. */
  count(value) {
    return ["iem3x65", "sdm630"].includes(this.model) ? Math.max(1, value * 2 ** -22) : (COUNT_WH[this.model] ?? 1);
  }

  resolution(name, value) {
    const [, step = POWER_RESOLUTION] = RESOLUTIONS.find(([start]) => name.startsWith(start)) ?? [];
    return step + 1e-6 * Math.abs(value);
  }
}

/** A place in the panel, and what the meters there really had. It knows nothing of the gateway. */
export class Place {
  readonly specimens = [];
  /** Of a pulse meter: the most that can have gone uncounted. */
  uncountedWh = 0;

  constructor(
    readonly device,
    private readonly clock,
  ) {
    this.install();
    const answer = device.answer.bind(device);
    device.answer = (frame) => {
      this.beforeAnswer();
      const reply = answer(frame);
      if (reply) this.noteAnswer(reply);
      return reply;
    };
  }

  /** Set by a fault that makes the meter lie. */
  beforeAnswer = () => {};

  /** Set by the check of the bus. */
  onAnswer = (_reply) => {};

  get id() {
    return this.device.config.id;
  }

  get isPulse() {
    return this.device.config.model.id === "pulse";
  }

  get present() {
    return this.specimens.at(-1);
  }

  /** A serial number is served with or without its leading zeros, as text or as a number. */
  withSerial(serial) {
    return this.isPulse ? this.present : this.specimens.find((each) => Number(each.serial) === Number(serial));
  }

  /** Another meter of the model takes over, with a number and counters of its own. */
  swap(meanW, periodMs) {
    const { device } = this;
    this.present.untilMs = this.clock.wallMs();
    device.load = new MeteredLoad(new Load(meanW, periodMs), () => this.clock.wallMs());
    device.serial = String(Number(device.serial) + 100);
    device.reboot();
    this.install();
  }

  usedWh(fromMs, toMs) {
    let sum = 0;
    for (const { load, ...term } of this.specimens) {
      const [startMs, endMs] = [Math.max(fromMs, term.fromMs), Math.min(toMs, term.untilMs)];
      if (startMs < endMs) sum += load.meteredWh(endMs) - load.meteredWh(startMs);
    }
    return sum;
  }

  /** A meter that is gone may still be served as stale, so each keeps its last answers. */
  forgetAnswersBefore(timeMs) {
    for (const each of this.specimens) {
      const limitMs = Math.min(timeMs, each.answersMs.at(-1) - (this.clock.wallMs() - timeMs));
      each.answersMs = each.answersMs.filter((atMs) => atMs >= limitMs);
    }
  }

  private install() {
    const { device } = this;
    const load = this.isPulse ? { meteredWh: (timeMs) => device.energyImportWh(timeMs) } : device.load;
    this.specimens.push(new Specimen(device.config.model.id, device.serial, load, this.clock.wallMs()));
  }

  private noteAnswer(reply) {
    this.present.answersMs.push(this.clock.wallMs());
    this.onAnswer(reply);
  }
}
