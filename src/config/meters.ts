import { findModel, modelsWith } from "../meters/catalogue.ts";
import { QUANTITIES } from "../meters/quantities.ts";
import { BILLABLE } from "../meters/shared/counters.ts";
import type { Model } from "../meters/shared/model.ts";
import { isModbusTcp, sameSettings } from "../platform/serial.ts";
import { MAX_MASTER_ADDRESS } from "../protocols/bacnet/mstp-frame.ts";
import { describeTarget } from "../protocols/lon/addresses.ts";
import { MAX_PRIMARY_ADDRESS, SELECTED } from "../protocols/mbus/frame.ts";
import { MAX_ADDRESS, TCP_DEVICE } from "../protocols/modbus/protocol.ts";
import { WITH_LON } from "../util/built-with.ts";
import { constant } from "../util/constant.ts";
import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import { sameMembers } from "../util/same.ts";
import type { Steps } from "../util/steps.ts";
import { periodText } from "../util/time/schedule.ts";
import { LINE_KEYS, lineOf, refuseKeys } from "./buses.ts";
import type { BusConfig, MeterConfig } from "./config.ts";
import { dismissedNames, readDismissed } from "./dismissed.ts";
import { meterFreezeOf } from "./freeze.ts";
import type { JsonReader } from "./json-reader.ts";
import { targetJson, targetOf } from "./lon.ts";
import { MAX_PULSE_METERS, PULSE_KEYS, pulseJson, pulseSetupOf } from "./pulse-meter.ts";
import { Section } from "./section.ts";

const OPTIONAL_TEXTS = constant(["name", "parent", "serial"] as const);
const RATIO_KEYS = constant(["ratio", "voltageRatio"] as const);
export const NODE_KEYS = constant(["neuron", "subnet", "node"]);
/** Also the meter list's columns, which programs find by their places: a new key goes last. */
export const METER_KEYS = constant([
  "id",
  "model",
  "bus",
  "address",
  "secondary",
  "unit",
  "every",
  ...LINE_KEYS,
  ...OPTIONAL_TEXTS,
  "maxCurrent",
  "maxVoltage",
  ...PULSE_KEYS,
  ...RATIO_KEYS,
  "pause",
  "bill",
  "freeze",
  "dismiss",
  "medium",
  ...NODE_KEYS,
]);
export const METER_JSON_KEYS = constant(
  METER_KEYS.map((key) => (key === "bill" || key === "dismiss" ? `${key}[]` : key)),
);
const NOT_FOR_PULSES = constant(["address", "secondary", "serial", "freeze", ...LINE_KEYS]);
const MEDIA = constant(["water", "gas", "other"] as const);
const MAX_ID_LENGTH = 40;
const PARENTS_PER_STEP = 8;
const MAX_PAUSE_MS = 1000;

function modelOf(section: Section, profiles: readonly Model[]): Model {
  const name = section.text("model") ?? section.missing("model");
  const ownWith = (id?: string): Model | undefined => profiles.find((profile) => profile.id === id);
  const own = ownWith(name.toLowerCase());
  const model = own ?? findModel(name);
  // A model is stored by its id, so a user's profile hides the built-in one under its labels too.
  if (model) return ownWith(model.id) ?? model;
  const known = modelsWith(profiles).map(({ id }) => id);
  return section.fail(
    "model",
    `"${name}" is unknown; the nearest of ${known.join(", ")} is "${nearest(name, known)}"`,
  );
}

/** A factor, or the two sides as on a transformer's label. */
function ratioOf(section: Section, key: string, model: Model): number {
  if (!("rows" in model))
    section.fail(key, `only a profile's meter has this; set the ratio in the ${model.title} itself`);
  const text = section.text(key) ?? "";
  const [, primary, secondary = "1"] = /^([\d.]+) ?[av]?(?: ?[/:] ?([\d.]+) ?[av]?)?$/i.exec(text) ?? [];
  // A label's "1.000/5" is 1000/5 in much of Europe. A bare number is a factor, as the gateway itself writes it.
  if (primary !== text && [primary, secondary].some((side) => /^[1-9]\d{0,2}\.\d{3}$/.test(side)))
    section.fail(key, `"${text}" may have a mark for thousands; leave it out, as in 1000/5`);
  const ratio = Number(primary) / Number(secondary);
  if (ratio < 1 && /[/:]/.test(text))
    section.fail(
      key,
      `"${text}" has the smaller side first; write it as in 200/5, or give a factor below 1 as one number`,
    );
  return ratio >= 0.001 && ratio <= 1e6 ? ratio : section.fail(key, `"${text}" is not a ratio such as 40 or 200/5`);
}

function busOf(section: Section, model: Model, buses: readonly BusConfig[]): BusConfig {
  const name = section.text("bus") ?? section.missing("bus");
  const bus = buses.find((known) => known.name.toLowerCase() === name.toLowerCase());
  if (!bus)
    return section.fail(
      "bus",
      `there is no bus "${name}"; the buses are: ${buses.map((known) => known.name).join(", ")}`,
    );
  if (bus.protocol !== model.protocol)
    section.fail("bus", `${model.id} speaks ${model.protocol}, but "${name}" is a ${bus.protocol} bus`);
  return bus;
}

function macOf(section: Section, { name, line, station }: BusConfig): number | undefined {
  const mac = section.integer("address", 0, MAX_MASTER_ADDRESS);
  if (!sameSettings(lineOf(section, line), line))
    section.fail("baud", "all on a BACnet bus share the bus's line settings");
  if (mac === undefined || !station) return mac;
  if (mac === station.mac) section.fail("address", `${mac} is the gateway's own; see "mac" of bus "${name}"`);
  if (mac > station.maxMaster) section.fail("address", `${mac} is above "maxMaster" of bus "${name}"`);
  return mac;
}

function addressOf(section: Section, bus: BusConfig): Pick<MeterConfig, "address" | "secondary" | "pulse"> {
  const { protocol, channel } = bus;
  if (WITH_LON && channel) {
    refuseKeys(
      section,
      ["address", "secondary", ...LINE_KEYS, ...PULSE_KEYS],
      'a LonWorks meter has none; give "neuron", or "subnet" and "node"',
    );
    return targetOf(section, channel);
  }
  refuseKeys(section, NODE_KEYS, "only a LonWorks meter has this");
  if (protocol === "pulse") {
    refuseKeys(section, NOT_FOR_PULSES, 'a pulse meter has none; "input" says where it is wired');
    return { address: 0, pulse: pulseSetupOf(section) };
  }
  refuseKeys(section, PULSE_KEYS, "only a pulse meter has this");
  const address =
    protocol === "bacnet"
      ? macOf(section, bus)
      : section.integer(
          "address",
          protocol === "mbus" ? 0 : 1,
          protocol === "mbus" ? MAX_PRIMARY_ADDRESS : isModbusTcp(bus.port) ? TCP_DEVICE : MAX_ADDRESS,
        );
  const secondary = section.text("secondary");
  if (secondary === undefined) return { address: address ?? section.missing("address") };
  if (protocol !== "mbus") section.fail("secondary", "only M-Bus meters have a secondary address");
  if (address !== undefined) section.fail("secondary", "give either address or secondary, not both");
  if (!/^(\d{1,8}|\d{8}[0-9a-f]{8})$/i.test(secondary)) {
    section.fail("secondary", `"${secondary}" is not 8 digits, or 8 digits and 8 hex digits`);
  }
  return { address: SELECTED, secondary: secondary.toUpperCase().padStart(8, "0") };
}

/** In one order, so that the same choice is the same text. */
function billOf(section: Section): string {
  const known = BILLABLE.map((id) => QUANTITIES[id].name);
  const chosen = section.text("bill")?.toLowerCase().replaceAll(" ", ",").replaceAll(";", ",").split(",") ?? [];
  const unknown = chosen.find((name) => name !== "" && !known.includes(name));
  if (unknown)
    section.fail(
      "bill",
      `"${unknown}" is no counter that can be billed; the nearest is "${nearest(unknown, known)}"`,
    );
  return known.filter((name) => chosen.includes(name)).join();
}

export function readMeter(section: Section, buses: readonly BusConfig[], profiles: readonly Model[]): MeterConfig {
  const id = section.text("id") ?? section.missing("id");
  if (id.length > MAX_ID_LENGTH) section.fail("id", `longer than ${MAX_ID_LENGTH} characters`);
  const model = modelOf(section, profiles);
  const bus = busOf(section, model, buses);
  const line = lineOf(section, bus.line);
  const meter: { -readonly [Key in keyof MeterConfig]: MeterConfig[Key] } = {
    id,
    model,
    bus,
    ...addressOf(section, bus),
    unit:
      section.integer("unit", 1, MAX_ADDRESS) ??
      section.fail("unit", "missing; it is the Modbus TCP unit, 1 to 247"),
    everyMs: 1000 * (section.number("every", 0.1, 86_400) ?? model.everySeconds),
    line: sameSettings(line, bus.line) ? bus.line : line,
  };
  for (const key of OPTIONAL_TEXTS) if (section.text(key)) meter[key] = section.text(key);
  if (section.text("maxCurrent")) meter.maxCurrent = section.number("maxCurrent", 1, 100_000);
  if (section.text("maxVoltage")) meter.maxVoltage = section.number("maxVoltage", 1, 1_000_000);
  for (const key of RATIO_KEYS) if (section.text(key)) meter[key] = ratioOf(section, key, model);
  if (bus.protocol !== "modbus") refuseKeys(section, ["pause"], "only a Modbus meter has this");
  if (section.text("pause")) meter.pauseMs = section.integer("pause", 0, MAX_PAUSE_MS);
  const bill = section.text("bill") && billOf(section);
  if (bill) meter.bill = bill;
  const dismissed = readDismissed(section);
  if (dismissed) meter.dismissed = dismissed;
  if (section.text("freeze")) meter.freezeEveryMs = meterFreezeOf(section);
  if (section.text("medium")) meter.medium = section.choice("medium", MEDIA);
  return meter;
}

/** Fails if a meter has the id, unit, input or address of one of the others. */
export function checkUnique(section: Section, meter: MeterConfig, others: readonly MeterConfig[]): void {
  const { id, unit, address } = meter;
  for (let at = 0; at < others.length; at++) {
    const other = others[at];
    // Pulse meters all have the address 0.
    if (other.id === id || other.unit === unit || other.address === address) checkPair(section, meter, other);
  }
}

function checkPair(section: Section, meter: MeterConfig, other: MeterConfig): void {
  const clash = (key: string, value: string | number): never =>
    section.fail(key, `duplicate ${key} ${value}: meter "${other.id}" has it too`);
  if (meter.id === other.id) clash("id", meter.id);
  if (meter.unit === other.unit) clash("unit", meter.unit);
  if (meter.pulse && meter.pulse.input === other.pulse?.input) clash("input", meter.pulse.input);
  if (meter.pulse || meter.bus !== other.bus || meter.address !== other.address) return;
  if (WITH_LON && meter.bus.channel) {
    if (meter.secondary === other.secondary)
      section.fail(meter.secondary ? "neuron" : "node", `meter "${other.id}" has the ${describeTarget(meter)} too`);
  } else if (!meter.secondary || !other.secondary) clash("address", meter.address);
  else if (meter.secondary.startsWith(other.secondary) || other.secondary.startsWith(meter.secondary)) {
    clash("secondary", meter.secondary);
  }
}

/** A parent may be named in another letter case, where only one id fits. It gets the id's own string, to save heap. */
function spellParent(meter: { parent?: string }, meters: readonly MeterConfig[]): void {
  const { parent } = meter;
  if (!parent) return;
  const exact = meters.find(({ id }) => id === parent);
  const fitting = exact ? [exact] : meters.filter(({ id }) => id.toLowerCase() === parent.toLowerCase());
  if (fitting.length === 1) meter.parent = fitting[0].id;
}

export function* checkParents(meters: readonly MeterConfig[]): Steps {
  const ids = meters.map(({ id }) => id);
  const parents: number[] = [];
  for (const { parent } of meters) {
    if (parents.push(parent ? ids.indexOf(parent) : -1) % PARENTS_PER_STEP === 0) yield "";
  }
  for (let index = 0; index < meters.length; index++) {
    const { id, parent } = meters[index];
    let ancestor = parents[index];
    if (parent && ancestor < 0) throw new InputError(`meters[${index}].parent: there is no meter "${parent}"`);
    for (let depth = 0; ancestor >= 0 && depth < meters.length; depth++) ancestor = parents[ancestor];
    if (ancestor >= 0) throw new InputError(`meters[${index}].parent: the parents of "${id}" run in a circle`);
    if ((index + 1) % PARENTS_PER_STEP === 0) yield "";
  }
}

/** The object of `previous` where nothing has changed: the meter keeps its reading, and the heap holds it once. */
export function reused(meter: MeterConfig, previous: readonly MeterConfig[]): MeterConfig {
  const old = previous.find(({ id }) => id === meter.id);
  if (!old) return meter;
  const isSame =
    sameMembers(old.pulse ?? {}, meter.pulse ?? {}) &&
    sameSettings(old.line, meter.line) &&
    sameMembers(old, { ...meter, line: old.line, pulse: old.pulse });
  if (isSame) return old;
  shareWith(meter, old);
  return meter;
}

/** Until a change is applied, a board's heap holds both meters. Where the old one is compact, the new one becomes so too. */
function shareWith(meter: MeterConfig, old: object): void {
  const common = Object.getPrototypeOf(old);
  if (common === Object.prototype) return;
  for (const key in old) {
    const value = Reflect.get(meter, key);
    const isSame = value === Reflect.get(old, key);
    if (isSame && !Object.hasOwn(old, key)) Reflect.deleteProperty(meter, key);
    // Two equal texts are two chunks.
    else Reflect.set(meter, key, isSame ? Reflect.get(old, key) : value);
  }
  Object.setPrototypeOf(meter, common);
  if (meter.unit === meter.address) Reflect.deleteProperty(meter, "unit");
}

export function* readMeters(
  json: JsonReader,
  buses: readonly BusConfig[],
  previous: readonly MeterConfig[] = [],
  profiles: readonly Model[] = [],
): Steps<MeterConfig[]> {
  const meters: MeterConfig[] = [];
  while (json.hasItem("meters", meters.length === 0)) {
    if (meters.length === MAX_ADDRESS) json.fail(`meters: more than ${MAX_ADDRESS}`);
    const section = new Section(json, `meters[${meters.length}]`, METER_JSON_KEYS);
    const meter = readMeter(section, buses, profiles);
    if (meter.pulse && meters.filter(({ pulse }) => pulse).length === MAX_PULSE_METERS) {
      section.fail("model", `more than ${MAX_PULSE_METERS} pulse meters`);
    }
    checkUnique(section, meter, meters);
    meters.push(reused(meter, previous));
    yield "";
  }
  for (let at = 0; at < meters.length; at++) {
    spellParent(meters[at], meters);
    if ((at + 1) % PARENTS_PER_STEP === 0) yield "";
  }
  yield* checkParents(meters);
  return meters;
}

/** Passes over the list, checking only its form. */
export function* skipMeters(json: JsonReader): Steps {
  for (let index = 0; json.hasItem("meters", index === 0); index++) {
    new Section(json, `meters[${index}]`, METER_JSON_KEYS);
    yield "";
  }
}

/** The keys that say where a meter is on its bus. */
export function placeJson({ channel }: BusConfig, address: number, secondary: string | undefined): object {
  if (WITH_LON && channel) return targetJson({ address, secondary });
  return secondary ? { secondary } : { address };
}

/** A meter as `readMeters` takes it. What is at its default is left out. */
export function meterJson(meter: MeterConfig): object {
  const { id, name, model, bus, address, secondary, unit, everyMs, line, parent, serial, pulse } = meter;
  return {
    id,
    name,
    model: model.id,
    bus: bus.name,
    ...(pulse ? pulseJson(pulse) : placeJson(bus, address, secondary)),
    unit,
    every: everyMs === 1000 * model.everySeconds ? undefined : everyMs / 1000,
    ...(sameSettings(line, bus.line) ? undefined : line),
    parent,
    serial,
    maxCurrent: meter.maxCurrent,
    maxVoltage: meter.maxVoltage,
    ratio: meter.ratio,
    voltageRatio: meter.voltageRatio,
    pause: meter.pauseMs,
    bill: meter.bill?.split(","),
    dismiss: meter.dismissed ? dismissedNames(meter.dismissed) : undefined,
    freeze: meter.freezeEveryMs && periodText(meter.freezeEveryMs),
    medium: meter.medium,
  };
}
