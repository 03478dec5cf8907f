import { findModel, MODELS } from "../meters/catalogue.ts";
import { ANY_MBUS } from "../meters/generic/mbus.ts";
import { mbusProfile } from "../meters/generic/profile.ts";
import type { MbusModel, MbusProfile } from "../meters/shared/model.ts";
import { NO_NAME, type ProfileRule } from "../meters/shared/record-rules.ts";
import { MAX_TELEGRAMS } from "../protocols/mbus/master.ts";
import { constant } from "../util/constant.ts";
import { nearest } from "../util/nearest.ts";
import type { Steps } from "../util/steps.ts";
import type { JsonReader } from "./json-reader.ts";
import { PROFILE_QUANTITIES } from "./profile-table.ts";
import { refusedId } from "./profiles.ts";
import { Section } from "./section.ts";

const MAX_PROFILES = 16;
/** A plan has a bit for each. */
const MAX_RULES = 32;
const MAX_RULES_IN_ALL = 96;
/** A DIF or VIF with its ten extensions, or a VIF with a unit in plain text. */
const MAX_CODE_BYTES = 40;
const PROFILE_KEYS = constant(["title", "basedOn", "sensor", "records"]);
const PLACES = constant([
  ["storage", 0, 2 ** 41],
  ["tariff", 0, 2 ** 20],
  ["subunit", 0, 2 ** 10],
  ["telegram", 1, MAX_TELEGRAMS],
  ["position", 1, 126],
] as const);
const RULE_KEYS = constant(["dif", "vif", ...PLACES.map(([key]) => key), "value", "scale", "unsigned"]);
const VALUE_NAMES = constant([...PROFILE_QUANTITIES.map(({ name }) => name), NO_NAME]);

/** As "84 10", from that, "8410", "0x84 0x10" or "84h 10h". */
function codeOf(section: Section, key: string): string | undefined {
  const typed = section.text(key);
  if (typed === undefined) return undefined;
  const digits = typed.toUpperCase().replace(/0X|H|[\s,.:-]/g, "");
  if (!/^([0-9A-F]{2})+$/.test(digits) || digits.length > 2 * MAX_CODE_BYTES) {
    section.fail(key, `"${typed}" is not bytes in hex, such as "84 10"`);
  }
  const bytes = digits.replace(/..(?!$)/g, "$& ");
  const isUnfinished = (byte: string): boolean => byte >= "8";
  const announcesMore = bytes.split(" ").map(isUnfinished);
  // A unit in plain text stands among the bytes of its VIF.
  const isWellFormed = announcesMore.indexOf(false) === announcesMore.length - 1 || /^[7F]C/.test(bytes);
  return isWellFormed
    ? bytes
    : section.fail(key, `"${typed}" is not one ${key.toUpperCase()} with all its extensions`);
}

function ruleOf(section: Section): ProfileRule {
  const typed = (section.text("value") ?? section.missing("value")).toLowerCase();
  const value =
    VALUE_NAMES.find((name) => name === typed) ??
    section.fail("value", `"${typed}" is unknown; the nearest name is "${nearest(typed, VALUE_NAMES)}"`);
  const rule: { -readonly [Key in keyof ProfileRule]?: ProfileRule[Key] } = {};
  if (section.text("dif")) rule.dif = codeOf(section, "dif");
  if (section.text("vif")) rule.vif = codeOf(section, "vif");
  for (const [key, lowest, highest] of PLACES)
    if (section.text(key)) rule[key] = section.integer(key, lowest, highest);
  if (!rule.vif && !rule.position) section.fail("vif", "missing; give the record's vif, its position, or both");
  const scale = section.number("scale", -1e12, 1e12);
  if (scale === 0) section.fail("scale", "0 would make every value 0");
  return {
    ...rule,
    value,
    ...(scale !== undefined && { scale }),
    ...(section.choice("unsigned", [true, false]) && { unsigned: true }),
  };
}

function baseOf(section: Section): MbusModel {
  const name = section.text("basedOn");
  const base = name === undefined ? ANY_MBUS : findModel(name);
  if (base?.protocol === "mbus") return base;
  const known = MODELS.filter(({ protocol }) => protocol === "mbus").map(({ id }) => id);
  return section.fail("basedOn", `"${name}" is not one of ${known.join(", ")}`);
}

function selectorOf({ value, scale, unsigned, ...selector }: ProfileRule): string {
  return JSON.stringify(selector);
}

function addRule(rules: ProfileRule[], row: Section): void {
  const rule = ruleOf(row);
  const selector = selectorOf(rule);
  if (rules.some((other) => selectorOf(other) === selector)) row.fail("value", "an earlier row names this record");
  if (rule.value !== NO_NAME && rules.some(({ value }) => value === rule.value)) {
    row.fail("value", `an earlier row gives ${rule.value} too`);
  }
  rules.push(rule);
}

export function* readMbusProfile(json: JsonReader, path: string, id: string): Steps<MbusProfile> {
  const rules: ProfileRule[] = [];
  const section = Section.at(json, path);
  while (section.readUntil(json, PROFILE_KEYS, (key) => key === "records")) {
    while (json.hasItem(`${path}.records`, rules.length === 0)) {
      if (rules.length === MAX_RULES) json.fail(`${path}.records: more than ${MAX_RULES}`);
      addRule(rules, new Section(json, `${path}.records[${rules.length}]`, RULE_KEYS));
      yield "";
    }
  }
  if (!section.has("records")) section.missing("records");
  const base = baseOf(section);
  const isSensor = section.choice("sensor", [true, false]) ?? false;
  return mbusProfile(id, section.text("title") ?? id, base, { basedOn: base.id, isSensor, rules });
}

/** A profile as `readMbusProfile` takes it, a line at a time. */
export function* mbusProfileText({ title, profile }: MbusProfile, indent = ""): Generator<string> {
  const { basedOn, isSensor, rules } = profile;
  yield `${JSON.stringify({ title, basedOn, sensor: isSensor || undefined }).slice(0, -1)},"records":[`;
  for (let index = 0; index < rules.length; index++) {
    yield `${index > 0 ? "," : ""}\n${indent}  ${JSON.stringify(rules[index])}`;
  }
  yield `\n${indent}]}`;
}

function isSame(a: MbusProfile, b: MbusProfile): boolean {
  return a.id === b.id && [...mbusProfileText(a)].join() === [...mbusProfileText(b)].join();
}

/** A profile that is as in `previous` stays the same object, so that its meters go on undisturbed. */
export function* readMbusProfiles(json: JsonReader, previous: readonly MbusProfile[] = []): Steps<MbusProfile[]> {
  const profiles: MbusProfile[] = [];
  let rules = 0;
  while (json.hasMember("mbusProfiles", profiles.length === 0)) {
    const typed = json.key("mbusProfiles");
    const id = typed.trim().toLowerCase();
    const refusal = profiles.some((other) => other.id === id) ? "given twice" : refusedId(id);
    if (refusal) json.fail(`mbusProfiles.${typed}: ${refusal}`);
    if (profiles.length === MAX_PROFILES) json.fail(`mbusProfiles: more than ${MAX_PROFILES}`);
    const profile = yield* readMbusProfile(json, `mbusProfiles.${id}`, id);
    rules += profile.profile.rules.length;
    if (rules > MAX_RULES_IN_ALL) json.fail(`mbusProfiles: more than ${MAX_RULES_IN_ALL} records in all`);
    profiles.push(previous.find((old) => isSame(old, profile)) ?? profile);
  }
  return profiles;
}

/** The object that `readMbusProfiles` takes. */
export function* mbusProfilesText(profiles: readonly MbusProfile[] = []): Generator<string> {
  yield "{";
  for (const profile of profiles) {
    yield `${profile === profiles[0] ? "" : ","}\n    "${profile.id}": `;
    yield* mbusProfileText(profile, "    ");
  }
  yield profiles.length > 0 ? "\n  }" : "}";
}
