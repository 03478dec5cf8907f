import { BILLABLE } from "../../meters/shared/counters.ts";
import { constant } from "../../util/constant.ts";
import { partsPerUnit, readAmount, writeAmount } from "./amounts.ts";
import { type BitReader, type BitWriter, widthOf } from "./bits.ts";
import { VERSION } from "./layout.ts";
import { INCIDENTS, NEWS, NO_PAST, type Past, ROW_METHODS, type Row, STATES, type Tally, tallyOf } from "./row.ts";

// A row is stored as its differences from a base row; docs/internals/ledger.md gives the layout.

type Draft<T> = { -readonly [Key in keyof T]: T[Key] };

export const EMPTY_ROW: Row = constant({
  account: 0,
  id: "",
  parent: 0,
  unit: 0,
  serial: undefined,
  place: 0,
  scaling: 0,
  breaks: 0,
  gaps: 0,
  method: "missed",
  reason: undefined,
  tallies: [],
});

const EMPTY_TALLY: Tally = constant({
  id: 0,
  state: "read",
  value: 0,
  low: 0,
  high: 0,
  readAt: 0,
  step: 0,
  first: 0,
  firstMargin: 0,
  firstAt: 0,
  past: NO_PAST,
  basis: 0,
  news: undefined,
});

/** The first counters have their ids as their codes, and a bit each in a mask. */
const MASKED_IDS = 16;
/** Before a method: the meter is the same but for further breaks, which spares spelling it out. */
const MORE_BREAKS = 7;
const HASH_BITS = 24;
const FIRST_RISE_ORDER = 13;
const IMPORT = 0;
const FIRST_TARIFF = 4;
const LAST_TARIFF = 7;
const NEAR_REST = 4;

function scaleOf({ id, value, low, high }: Tally): number {
  return Number.isInteger(value) && Number.isInteger(low) && Number.isInteger(high) ? 1 : partsPerUnit(id);
}

export function isSameMeter(a: Row, b: Row): boolean {
  return a.breaks === b.breaks && isSameButBreaks(a, b);
}

function isSameButBreaks(a: Row, b: Row): boolean {
  const isSameName = a.account === b.account && a.id === b.id && a.parent === b.parent && a.unit === b.unit;
  const isSameSource = a.serial === b.serial && a.place === b.place && a.scaling === b.scaling;
  const hasSameCounters =
    a.tallies.length === b.tallies.length && a.tallies.every(({ id }, at) => id === b.tallies[at].id);
  return isSameName && isSameSource && a.gaps === b.gaps && hasSameCounters;
}

function isSamePast(a: Past, b: Past): boolean {
  if (a === b) return true;
  const hasSameAmounts = a.shift === b.shift && a.slack === b.slack && a.zeroAt === b.zeroAt;
  return hasSameAmounts && a.incidents.every((count, at) => count === b.incidents[at]);
}

function isSameHistory(a: Tally, b: Tally): boolean {
  const isSameOrigin = a.first === b.first && a.firstMargin === b.firstMargin && a.firstAt === b.firstAt;
  return isSameOrigin && a.step === b.step && a.basis === b.basis && isSamePast(a.past, b.past);
}

function hasOnlyRisen(tally: Tally, base: Tally): boolean {
  const isRise = tally.state === "read" && !tally.news && tally.value >= base.value;
  return isRise && scaleOf(tally) === scaleOf(base) && isSameHistory(tally, base);
}

function isCarriedOver(tally: Tally, base: Tally): boolean {
  const isSameReading = tally.value === base.value && tally.low === base.low && tally.high === base.high;
  const isSameState = tally.state !== "read" && tally.state === base.state && tally.readAt === base.readAt;
  return isSameReading && isSameState && tally.news === base.news && isSameHistory(tally, base);
}

function writeHash(out: BitWriter, hash: number): void {
  if (out.flag(hash !== 0)) out.bits(hash, HASH_BITS);
}

function readHash(bits: BitReader): number {
  return bits.flag() ? bits.bits(HASH_BITS) : 0;
}

function writeMeter(out: BitWriter, row: Row): void {
  out.whole(row.account);
  if (out.flag(row.parent !== 0)) out.whole(row.parent);
  out.text(row.id);
  out.text(row.serial);
  out.bits(row.unit, 8);
  out.near(row.gaps, 0);
  const mask = row.tallies.reduce((sum, { id }) => (id < MASKED_IDS ? sum | (1 << id) : sum), 0);
  out.bits(mask, MASKED_IDS);
  for (const { id } of row.tallies) if (id >= MASKED_IDS) out.near(BILLABLE.indexOf(id) - MASKED_IDS + 1, 2);
  out.near(0, 2);
  writeHash(out, row.place);
  writeHash(out, row.scaling);
  out.near(row.breaks, 0);
}

/** Gives the ids of its counters. */
function readMeter(bits: BitReader, row: Draft<Row>, format: number): number[] {
  row.account = bits.whole();
  row.parent = bits.flag() ? bits.whole() : 0;
  row.id = bits.text() ?? "";
  row.serial = bits.text();
  row.unit = bits.bits(8);
  row.gaps = bits.near(0);
  const ids: number[] = [];
  for (let id = 0, mask = bits.bits(MASKED_IDS); mask >> id > 0; id++) if (mask & (1 << id)) ids.push(id);
  if (format === 1) return ids;
  for (let code = bits.near(2); code > 0; code = bits.near(2)) ids.push(BILLABLE[MASKED_IDS + code - 1]);
  row.place = readHash(bits);
  row.scaling = readHash(bits);
  row.breaks = bits.near(0);
  return ids;
}

/** A row's counters mostly share their times. */
function writeTime(out: BitWriter, time: number, neighbours: number | undefined): void {
  if (out.flag(time !== neighbours)) out.bits(time, 32);
}

function readTime(bits: BitReader, neighbours = 0): number {
  return bits.flag() ? bits.bits(32) : neighbours;
}

function writeHistory(out: BitWriter, tally: Tally, neighbour: Tally | undefined): void {
  writeAmount(out, tally.id, tally.step);
  writeAmount(out, tally.id, tally.first);
  writeAmount(out, tally.id, tally.firstMargin);
  writeTime(out, tally.firstAt, neighbour?.firstAt);
  writeHash(out, tally.basis);
  const { past } = tally;
  if (!out.flag(!isSamePast(past, NO_PAST))) return;
  writeAmount(out, tally.id, past.shift);
  writeAmount(out, tally.id, past.slack);
  writeTime(out, past.zeroAt, 0);
  for (const count of past.incidents) out.near(count, 0);
}

function readHistory(bits: BitReader, tally: Draft<Tally>, neighbour: Tally | undefined, format: number): void {
  const { id } = tally;
  tally.step = readAmount(bits, id);
  tally.first = readAmount(bits, id);
  tally.firstMargin = readAmount(bits, id);
  tally.firstAt = readTime(bits, neighbour?.firstAt);
  tally.basis = format === 1 ? 0 : readHash(bits);
  tally.past = NO_PAST;
  if (!bits.flag()) return;
  const shift = readAmount(bits, id);
  const slack = readAmount(bits, id);
  // Format 1 has two amounts here that only its own guesses needed.
  for (let skipped = 0; format === 1 && skipped < 2; skipped++) readAmount(bits, id);
  const zeroAt = format === 1 ? 0 : readTime(bits);
  tally.past = { incidents: INCIDENTS.map(() => bits.near(0)), shift, slack, zeroAt };
}

/**
 * The sizes of a row's last rise and margin are the best guess at the next. The tariffs add up to the import, so the
 * last one that rose has about the rest of the import's rise, and the one that counts has its margins.
 */
class Readings {
  private riseOrder: number | undefined;
  private marginOrder = 1;
  private rest = 0;
  private importBelow = 0;
  private importAbove = 0;

  constructor(private readonly format: number) {}

  write(out: BitWriter, tally: Tally, base: Tally): void {
    const scale = scaleOf(tally);
    const value = Math.round(tally.value * scale);
    const rise = Math.abs(value - Math.round(base.value * scale));
    const below = value - Math.round(tally.low * scale);
    const above = Math.round(tally.high * scale) - value;
    if (!out.flag(rise > 0 || below + above > 0)) return;
    const isTariff = this.isTariff(tally);
    const miss = rise - this.rest + NEAR_REST;
    if (isTariff && out.flag(miss >= 0 && miss < 2 * NEAR_REST)) out.bits(miss, 3);
    else out.near(rise, this.riseOrder ?? FIRST_RISE_ORDER);
    const hasMargins = out.flag(below + above > 0);
    if (hasMargins && !(isTariff && out.flag(below === this.importBelow && above === this.importAbove))) {
      this.writeMargin(out, below);
      this.writeMargin(out, above);
    }
    this.note(tally, rise, below, above);
  }

  /** `tally` comes with the base's value. */
  read(bits: BitReader, tally: Draft<Tally>, scale: number, hasFallen: boolean): void {
    let value = Math.round(tally.value * scale);
    let below = 0;
    let above = 0;
    if (bits.flag()) {
      const isTariff = this.isTariff(tally);
      const rise =
        isTariff && bits.flag()
          ? this.rest + bits.bits(3) - NEAR_REST
          : bits.near(this.riseOrder ?? FIRST_RISE_ORDER);
      value += hasFallen ? -rise : rise;
      if (bits.flag()) {
        const isAsImport = isTariff && bits.flag();
        below = isAsImport ? this.importBelow : this.noteMargin(bits.near(this.marginOrder));
        above = isAsImport ? this.importAbove : this.noteMargin(bits.near(this.marginOrder));
      }
      this.note(tally, rise, below, above);
    }
    tally.value = value / scale;
    tally.low = (value - below) / scale;
    tally.high = (value + above) / scale;
  }

  private isTariff({ id }: Tally): boolean {
    return id >= FIRST_TARIFF && id <= LAST_TARIFF && this.format > 1;
  }

  private writeMargin(out: BitWriter, margin: number): void {
    out.near(margin, this.marginOrder);
    this.noteMargin(margin);
  }

  private note(tally: Tally, rise: number, below: number, above: number): void {
    this.riseOrder ??= Math.max(0, widthOf(rise) - 1);
    if (this.isTariff(tally)) this.rest -= rise;
    if (tally.id !== IMPORT) return;
    this.rest = rise;
    this.importBelow = below;
    this.importAbove = above;
  }

  private noteMargin(margin: number): number {
    this.marginOrder = Math.max(0, widthOf(margin) - 1);
    return margin;
  }
}

export function writeRow(out: BitWriter, row: Row, base: Row): void {
  const { tallies, method } = row;
  const moreBreaks = row.breaks - base.breaks;
  const isSame = moreBreaks >= 0 && isSameButBreaks(row, base);
  const isAlike = isSame && moreBreaks === 0 && row.reason === base.reason;
  const isRead = method === "frozen" || method === "interpolated";
  const isPlain = out.flag(isAlike && isRead && tallies.every((own, at) => hasOnlyRisen(own, base.tallies[at])));
  if (isPlain) {
    out.flag(method === "interpolated");
  } else {
    const isStill = isAlike && method === base.method;
    if (out.flag(isStill && tallies.every((own, at) => isCarriedOver(own, base.tallies[at])))) return;
    if (isSame && moreBreaks > 0) {
      out.bits(MORE_BREAKS, 3);
      out.near(moreBreaks - 1, 0);
    }
    out.bits(ROW_METHODS.indexOf(method), 3);
    if (out.flag(row.reason !== base.reason)) out.text(row.reason);
    if (out.flag(!isSame)) writeMeter(out, row);
  }

  const readings = new Readings(VERSION);
  tallies.forEach((tally, at) => {
    const before = isSame ? base.tallies[at] : (tallyOf(base, tally.id) ?? EMPTY_TALLY);
    if (!isPlain) {
      const neighbour = at > 0 ? tallies[at - 1] : undefined;
      out.near(STATES.indexOf(tally.state), 0);
      out.near(NEWS.indexOf(tally.news), 0);
      if (tally.state !== "read") writeTime(out, tally.readAt, neighbour?.readAt);
      if (out.flag(!isSameHistory(tally, before))) writeHistory(out, tally, neighbour);
      out.flag(scaleOf(tally) > 1);
      out.flag(tally.value < before.value);
    }
    readings.write(out, tally, before);
  });
}

/** Format 1 held a zero back in a state of its own, whose code is now that of "polled". */
function readState(bits: BitReader, tally: Draft<Tally>, format: number): void {
  const state = STATES[format === 1 ? bits.bits(2) : bits.near(0)];
  tally.state = format === 1 && state === "polled" ? "awaited" : state;
  if (format > 1) tally.news = NEWS[bits.near(0)];
}

/** `time` is the freeze's, in Unix seconds. */
export function readRow(bits: BitReader, base: Row, time: number, format: number): Row {
  const tallies: Tally[] = [];
  const row: Draft<Row> = { ...base, tallies };
  let ids: number[] | undefined;
  const isPlain = bits.flag();
  if (isPlain) {
    row.method = bits.flag() ? "interpolated" : "frozen";
  } else {
    if (bits.flag()) return base;
    const code = bits.bits(format === 1 ? 2 : 3);
    if (code === MORE_BREAKS) row.breaks += 1 + bits.near(0);
    row.method = ROW_METHODS[code === MORE_BREAKS ? bits.bits(3) : code];
    if (bits.flag()) row.reason = bits.text();
    if (bits.flag()) ids = readMeter(bits, row, format);
  }

  const readings = new Readings(format);
  for (let at = 0, count = (ids ?? base.tallies).length; at < count; at++) {
    const before = ids ? (tallyOf(base, ids[at]) ?? EMPTY_TALLY) : base.tallies[at];
    const id = ids ? ids[at] : before.id;
    const { value, low, high, step, first, firstMargin, firstAt, past, basis } = before;
    const tally: Draft<Tally> = {
      id,
      state: "read",
      value,
      low,
      high,
      readAt: time,
      step,
      first,
      firstMargin,
      firstAt,
      past,
      basis,
      news: undefined,
    };
    if (isPlain) {
      readings.read(bits, tally, scaleOf(tally), false);
    } else {
      readState(bits, tally, format);
      if (tally.state !== "read") tally.readAt = readTime(bits, tallies.at(-1)?.readAt);
      if (bits.flag()) readHistory(bits, tally, tallies.at(-1), format);
      readings.read(bits, tally, bits.flag() ? partsPerUnit(id) : 1, bits.flag());
    }
    tallies.push(tally);
  }
  return row;
}
