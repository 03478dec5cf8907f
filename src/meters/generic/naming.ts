import { REAL } from "../../protocols/mbus/data-field.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import type { ValueInfo } from "../../protocols/mbus/value-tables.ts";
import { toHex } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import { findQuantity, QUANTITIES, quantityId } from "../quantities.ts";
import type { MbusModel } from "../shared/model.ts";
import {
  type Habit,
  NO_NAME,
  type ProfileRule,
  type RecordMeaning,
  type RecordPattern,
} from "../shared/record-rules.ts";
import { HABITS } from "./habits.ts";
import { IN_ERROR, RANKS, standardName } from "./standard-names.ts";

/** The name that a record asks for. Whether it gets it depends on the telegram's other records. */
export interface Claim {
  readonly id: number;
  readonly rank: number;
  readonly isBackward?: boolean;
  /** The meter says that it has no value to give. */
  readonly isAbsent?: boolean;
  readonly exponent?: number;
  readonly convert?: (value: number) => number;
  /** The row of the user's profile that names it. */
  readonly rule?: ProfileRule;
}

export interface Nameless {
  readonly id?: undefined;
  readonly why: string;
  /** It counts something now, and somebody may want to bill that. */
  readonly looksBillable?: boolean;
  /** It is a tariff without which this counter's total cannot be added up. */
  readonly lacksInTotal?: boolean;
  readonly rule?: ProfileRule;
}

const COUNTED = constant([
  "energy",
  "reactive energy",
  "apparent energy",
  "volume",
  "mass",
  "heat cost allocation",
]);
/** VIFEs with these words leave a record a counter. The others make it a limit, a date, a forecast or the like. */
const COUNTER_QUALIFIERS = constant([
  "quadrant",
  "export",
  "absolute",
  "metric",
  "conditions",
  "uncorrected",
  "VIFE",
]);
/** Makers send reactive and apparent values under the VIFs of active ones. */
const LIKE_UNITS = constant([
  ["Wh", "varh", "VAh", "J"],
  ["W", "var", "VA"],
  ["°C", "°F"],
  ["K", "°F"],
]);
const COUNTED_UNITS = constant("wh kwh mwh kvarh kj mj gj m3 l gal ft3 kg".split(" "));
const LAST_STATUS_CODE = 0x1f;

export function difOf({ offset, vifAt }: DataRecord, frame: Uint8Array): string {
  return toHex(frame.subarray(offset, vifAt));
}

function vifEndOf({ coding, dataAt }: DataRecord): number {
  return coding === 0x0d ? dataAt - 1 : dataAt;
}

export function vifOf(record: DataRecord, frame: Uint8Array): string {
  return toHex(frame.subarray(record.vifAt, vifEndOf(record)));
}

function codeIn(frame: Uint8Array, start: number, end: number): string {
  const bytes = frame.slice(start, end);
  if (end > start) bytes[end - start - 1] &= 0x7f;
  return toHex(bytes);
}

/** Whether a value in the one unit is, or can be turned into, a value in the other. */
function isLikeUnit(from: string, to: string): boolean {
  return (
    from === to || from === "" || to === "" || LIKE_UNITS.some((like) => like.includes(from) && like.includes(to))
  );
}

function isCount({ info, qualifier }: DataRecord): boolean {
  const isCounted =
    info.quantity === "plain text"
      ? COUNTED_UNITS.includes(info.unit.toLowerCase())
      : COUNTED.includes(info.quantity);
  const isAmount = isCounted && info.form === "number" && !info.unit.includes("/");
  return isAmount && (!qualifier || COUNTER_QUALIFIERS.some((word) => qualifier.includes(word)));
}

/** What is left of a record for the standard to name, as the habits explain its parts. */
interface Unexplained {
  subunit: number;
  tariff: number;
  code: string | undefined;
}

/** Names the records of one telegram: by the user's profile, then by the maker's habits and the standard. */
export class Namer {
  habits: readonly Habit[] = [];
  private readonly infos: (ValueInfo | undefined)[] = [];
  private readonly codes: string[] = [];
  /** The quantities that have a backward record. */
  private readonly twoWay: string[] = [];
  /** By counted quantity: the position of its first stored record, or 0 once one is present or in the profile. */
  private readonly onlyStored: Record<string, number | undefined> = {};

  /** `index` is the telegram's place in the read-out, from 0. */
  constructor(
    private readonly model: MbusModel,
    private readonly telegram: Telegram,
    private readonly index: number,
  ) {}

  /** Some habits show only in the telegram as a whole, so it sees every record before `chooseHabits`. */
  survey(record: DataRecord): void {
    const { quantity } = record.info;
    const position = this.infos.push(record.storage || record.tariff ? undefined : record.info);
    if (record.direction === "backward") this.twoWay.push(quantity);
    if (this.index === 0 && isCount(record)) {
      const isChosen = this.model.profile?.rules.some((rule) => this.isChosen(rule, record, position));
      this.onlyStored[quantity] = record.storage && !isChosen ? (this.onlyStored[quantity] ?? position) : 0;
    }
    if (record.makerAt) this.codes.push(codeIn(this.telegram.frame, record.makerAt, vifEndOf(record)));
  }

  chooseHabits(): void {
    const { manufacturer = "", medium = -1, version = -1 } = this.telegram;
    const { infos, codes, model } = this;
    const fits = ({ makers, media, versions, layout, hasCode }: Habit): boolean =>
      (!makers || makers.includes(manufacturer)) &&
      (!media || media.includes(medium)) &&
      (!versions || versions.includes(version)) &&
      (!hasCode || codes.includes(hasCode)) &&
      (!layout || (layout.length === infos.length && layout.every((name, at) => infos[at]?.quantity === name)));
    this.habits = (model.habit ? [model.habit] : HABITS).filter(fits);
  }

  /** `position` counts from 1. */
  name(record: DataRecord, position: number): Claim | Nameless {
    const rules = this.model.profile?.rules;
    const rule = rules?.find((each) => this.isChosen(each, record, position));
    if (rule) return this.nameByRule(rule, record);
    const claim = this.nameByHabit(record, position);
    if (claim.id === undefined) return claim;
    const { name } = QUANTITIES[claim.id];
    return rules?.some(({ value }) => value === name)
      ? { why: `the profile gives ${name} to another record` }
      : claim;
  }

  private isChosen(rule: ProfileRule, record: DataRecord, position: number): boolean {
    const { frame } = this.telegram;
    // A DIF or a position says which record is meant. Without either, a row is about the plain present value.
    const usual = rule.dif === undefined && rule.position === undefined ? 0 : undefined;
    const fits = (wanted: number | undefined, actual: number): boolean => wanted === undefined || wanted === actual;
    return (
      fits(rule.position, position) &&
      fits(rule.telegram ?? (rule.position && 1), this.index + 1) &&
      fits(rule.storage ?? usual, record.storage) &&
      fits(rule.tariff ?? usual, record.tariff) &&
      fits(rule.subunit ?? usual, record.subunit) &&
      (usual === undefined || record.function === "instantaneous" || record.function === "during error") &&
      (rule.vif === undefined || rule.vif === vifOf(record, frame)) &&
      (rule.dif === undefined || rule.dif === difOf(record, frame))
    );
  }

  private nameByRule(rule: ProfileRule, record: DataRecord): Claim | Nameless {
    if (rule.value === NO_NAME) return { why: "the profile leaves it out", rule };
    const id = quantityId(rule.value);
    const [from, to] = [record.info.unit, QUANTITIES[id].unit];
    if (rule.scale === undefined && record.info.quantity !== "plain text" && !isLikeUnit(from, to)) {
      return { why: `it counts ${from}, so the profile needs a scale to make ${rule.value} of it` };
    }
    const isInError = record.function === "during error" && rule.dif === undefined;
    const isAbsent = isInError || this.statusOf(record) > 0;
    return { id, rank: RANKS.plain + (isInError ? IN_ERROR : 0), isAbsent, rule };
  }

  /** -1 for a record that has none after a maker's code. */
  private statusOf(record: DataRecord): number {
    const last = vifEndOf(record) - 1;
    const status = this.telegram.frame[last];
    const hasOne = record.makerAt !== undefined && last > record.makerAt && status <= LAST_STATUS_CODE;
    // After a second FF comes a second code.
    const isCode = this.telegram.frame[last - 1] === 0xff;
    return hasOne && !isCode && this.habits.some(({ endsWithStatus }) => endsWithStatus) ? status : -1;
  }

  private nameByHabit(record: DataRecord, position: number): Claim | Nameless {
    const isInError = record.function === "during error";
    if (record.storage)
      return { why: "a stored value", looksBillable: this.onlyStored[record.info.quantity] === position };
    if (record.function !== "instantaneous" && !isInError) return { why: `a ${record.function}` };

    const status = this.statusOf(record);
    const { subunit, tariff, makerAt } = record;
    const code = makerAt
      ? codeIn(this.telegram.frame, makerAt, vifEndOf(record) - (status < 0 ? 0 : 1))
      : undefined;
    const left: Unexplained = { subunit, tariff, code };
    const meaning = this.explain(record, position, left);
    if (meaning.ignored) return { why: meaning.ignored };
    if (meaning.doubted) return { why: meaning.doubted, looksBillable: this.isDoubtedCounter(record) };

    const looksBillable = !isInError && isCount(record);
    if (left.subunit) return { why: `what subunit ${left.subunit} measures is not known`, looksBillable };
    if (left.code !== undefined) return { why: "the maker's own code is not known", looksBillable };
    if (meaning.isWeak && this.index === 0 && !this.infos.some((info) => info?.quantity === record.info.quantity)) {
      return { why: "with no plain record beside it, what this tariff counts is not known", looksBillable };
    }
    const standard = meaning.name
      ? { name: meaning.name, rank: meaning.isWeak ? RANKS.weak : RANKS.plain }
      : standardName(record, meaning, left.tariff, this.telegram.medium ?? 0);
    const id = findQuantity(standard?.name ?? "");
    const isFit =
      id !== undefined && (record.info.quantity === "manufacturer specific" || this.fitsUnit(record, meaning, id));
    if (!standard || !isFit || (meaning.name && (left.tariff || record.qualifier))) {
      // A phase's or a resettable counter is a part of a total.
      const isPart = Boolean(meaning.suffix);
      const lacksInTotal = looksBillable && !isPart && left.tariff > 0 && standard?.name.includes("port_t");
      return { why: "the gateway has no name for it", looksBillable: looksBillable && !isPart, lacksInTotal };
    }
    const { exponent, convert } = meaning;
    // With no backward part to take off, a forward power would hide a plain one that has a sign.
    const isOneWay =
      standard.rank === RANKS.forward && !isCount(record) && !this.twoWay.includes(record.info.quantity);
    const rank = (isOneWay ? RANKS.weak : standard.rank) + (isInError ? IN_ERROR : 0);
    return { ...standard, id, rank, isAbsent: isInError || status > 0, exponent, convert };
  }

  private fitsUnit({ info }: DataRecord, { name }: RecordMeaning, id: number): boolean {
    return isLikeUnit(info.unit, QUANTITIES[id].unit) || (name !== undefined && QUANTITIES[id].unit === "1");
  }

  /** A dimensionless record is a counter where the records beside it are. */
  private isDoubtedCounter(record: DataRecord): boolean {
    return isCount(record) || this.infos[0]?.quantity === "energy";
  }

  private explain(record: DataRecord, position: number, left: Unexplained): RecordMeaning {
    let meaning: RecordMeaning = { direction: record.direction, suffix: record.phase };
    for (const { rules } of this.habits) {
      for (let at = 0; at < rules.length; at++) {
        const pattern = rules[at][0];
        if (!this.matches(pattern, record, position, left)) continue;
        if (pattern.subunit !== undefined) left.subunit = 0;
        if (pattern.tariff !== undefined) left.tariff = 0;
        if (pattern.code !== undefined) left.code = undefined;
        meaning = { ...meaning, ...rules[at][1] };
        if (meaning.name || meaning.ignored || meaning.doubted) return meaning;
      }
    }
    return meaning;
  }

  private matches(pattern: RecordPattern, record: DataRecord, position: number, left: Unexplained): boolean {
    const { whileScale } = pattern;
    return (
      (pattern.position ?? position) === position &&
      (pattern.code === undefined || pattern.code === left.code) &&
      (pattern.subunit ?? left.subunit) === left.subunit &&
      (pattern.tariff ?? left.tariff) === left.tariff &&
      (pattern.quantity === undefined || pattern.quantity === record.info.quantity) &&
      (pattern.unit === undefined || pattern.unit === record.info.unit) &&
      (!pattern.phase || !record.phase) &&
      (!pattern.isReal || record.coding === REAL) &&
      (!whileScale ||
        this.infos.every((info) => info?.quantity !== whileScale[0] || info.exponent === whileScale[1]))
    );
  }
}
