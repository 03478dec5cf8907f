import { constant } from "../../util/constant.ts";
import { partsPerUnit, readAmount, writeAmount } from "./amounts.ts";
import { type BitReader, type BitWriter, widthOf } from "./bits.ts";
import { INCIDENTS, NO_PAST, type Past, ROW_METHODS, type Row, STATES, type Tally, tallyOf } from "./row.ts";

// A row is stored as its differences from a base row; docs/internals/ledger.md gives the layout.

type Draft<T> = { -readonly [Key in keyof T]: T[Key] };

export const EMPTY_ROW: Row = constant({
  account: 0,
  id: "",
  parent: 0,
  unit: 0,
  serial: undefined,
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
});

const COUNTER_IDS = 16;
const FIRST_RISE_ORDER = 13;
const PAST_AMOUNTS = constant(["shift", "slack", "former", "formerShift"] as const);

function maskOf({ tallies }: Row): number {
  return tallies.reduce((mask, { id }) => mask | (1 << id), 0);
}

function scaleOf({ id, value, low, high }: Tally): number {
  return Number.isInteger(value) && Number.isInteger(low) && Number.isInteger(high) ? 1 : partsPerUnit(id);
}

export function isSameMeter(a: Row, b: Row): boolean {
  const isSameName = a.account === b.account && a.id === b.id && a.parent === b.parent && a.unit === b.unit;
  return isSameName && a.serial === b.serial && a.gaps === b.gaps && maskOf(a) === maskOf(b);
}

function isSamePast(a: Past, b: Past): boolean {
  if (a === b) return true;
  return (
    PAST_AMOUNTS.every((key) => a[key] === b[key]) && a.incidents.every((count, at) => count === b.incidents[at])
  );
}

function isSameHistory(a: Tally, b: Tally): boolean {
  const isSameOrigin = a.first === b.first && a.firstMargin === b.firstMargin && a.firstAt === b.firstAt;
  return isSameOrigin && a.step === b.step && isSamePast(a.past, b.past);
}

function hasOnlyRisen(tally: Tally, base: Tally): boolean {
  const isRise = tally.state === "read" && tally.value >= base.value;
  return isRise && scaleOf(tally) === scaleOf(base) && isSameHistory(tally, base);
}

function isCarriedOver(tally: Tally, base: Tally): boolean {
  const isSameReading = tally.value === base.value && tally.low === base.low && tally.high === base.high;
  const isSameState = tally.state !== "read" && tally.state === base.state && tally.readAt === base.readAt;
  return isSameReading && isSameState && isSameHistory(tally, base);
}

function writeMeter(out: BitWriter, row: Row): void {
  out.whole(row.account);
  if (out.flag(row.parent !== 0)) out.whole(row.parent);
  out.text(row.id);
  out.text(row.serial);
  out.bits(row.unit, 8);
  out.near(row.gaps, 0);
  out.bits(maskOf(row), COUNTER_IDS);
}

function readMeter(bits: BitReader, row: Draft<Row>): number {
  row.account = bits.whole();
  row.parent = bits.flag() ? bits.whole() : 0;
  row.id = bits.text() ?? "";
  row.serial = bits.text();
  row.unit = bits.bits(8);
  row.gaps = bits.near(0);
  return bits.bits(COUNTER_IDS);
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
  if (!out.flag(!isSamePast(tally.past, NO_PAST))) return;
  for (const key of PAST_AMOUNTS) writeAmount(out, tally.id, tally.past[key]);
  for (const count of tally.past.incidents) out.near(count, 0);
}

function readHistory(bits: BitReader, tally: Draft<Tally>, neighbour: Tally | undefined): void {
  tally.step = readAmount(bits, tally.id);
  tally.first = readAmount(bits, tally.id);
  tally.firstMargin = readAmount(bits, tally.id);
  tally.firstAt = readTime(bits, neighbour?.firstAt);
  tally.past = NO_PAST;
  if (!bits.flag()) return;
  const past: Draft<Past> = { ...NO_PAST };
  for (const key of PAST_AMOUNTS) past[key] = readAmount(bits, tally.id);
  past.incidents = INCIDENTS.map(() => bits.near(0));
  tally.past = past;
}

/** The sizes of a row's last rise and margin, which are the best guess at the next. */
class Readings {
  private riseOrder: number | undefined;
  private marginOrder = 1;

  write(out: BitWriter, tally: Tally, base: Tally): void {
    const scale = scaleOf(tally);
    const value = Math.round(tally.value * scale);
    const rise = Math.abs(value - Math.round(base.value * scale));
    const hasMargins = tally.low !== tally.high;
    if (!out.flag(rise > 0 || hasMargins)) return;
    out.near(rise, this.riseOrder ?? FIRST_RISE_ORDER);
    this.noteRise(rise);
    if (!out.flag(hasMargins)) return;
    this.writeMargin(out, value - Math.round(tally.low * scale));
    this.writeMargin(out, Math.round(tally.high * scale) - value);
  }

  /** `tally` comes with the base's value. */
  read(bits: BitReader, tally: Draft<Tally>, scale: number, hasFallen: boolean): void {
    let value = Math.round(tally.value * scale);
    let below = 0;
    let above = 0;
    if (bits.flag()) {
      const rise = this.noteRise(bits.near(this.riseOrder ?? FIRST_RISE_ORDER));
      value += hasFallen ? -rise : rise;
      if (bits.flag()) {
        below = this.noteMargin(bits.near(this.marginOrder));
        above = this.noteMargin(bits.near(this.marginOrder));
      }
    }
    tally.value = value / scale;
    tally.low = (value - below) / scale;
    tally.high = (value + above) / scale;
  }

  private writeMargin(out: BitWriter, margin: number): void {
    out.near(margin, this.marginOrder);
    this.noteMargin(margin);
  }

  private noteRise(rise: number): number {
    this.riseOrder ??= Math.max(0, widthOf(rise) - 1);
    return rise;
  }

  private noteMargin(margin: number): number {
    this.marginOrder = Math.max(0, widthOf(margin) - 1);
    return margin;
  }
}

export function writeRow(out: BitWriter, row: Row, base: Row): void {
  const { tallies, method } = row;
  const isSame = isSameMeter(row, base);
  const isAlike = isSame && row.reason === base.reason;
  const isRead = method === "frozen" || method === "interpolated";
  const isPlain = out.flag(isAlike && isRead && tallies.every((own, at) => hasOnlyRisen(own, base.tallies[at])));
  if (isPlain) {
    out.flag(method === "interpolated");
  } else {
    const isStill = isAlike && method === base.method;
    if (out.flag(isStill && tallies.every((own, at) => isCarriedOver(own, base.tallies[at])))) return;
    out.bits(ROW_METHODS.indexOf(method), 2);
    if (out.flag(row.reason !== base.reason)) out.text(row.reason);
    if (out.flag(!isSame)) writeMeter(out, row);
  }

  const readings = new Readings();
  tallies.forEach((tally, at) => {
    const before = isSame ? base.tallies[at] : (tallyOf(base, tally.id) ?? EMPTY_TALLY);
    if (!isPlain) {
      const neighbour = at > 0 ? tallies[at - 1] : undefined;
      out.bits(STATES.indexOf(tally.state), 2);
      if (tally.state !== "read") writeTime(out, tally.readAt, neighbour?.readAt);
      if (out.flag(!isSameHistory(tally, before))) writeHistory(out, tally, neighbour);
      out.flag(scaleOf(tally) > 1);
      out.flag(tally.value < before.value);
    }
    readings.write(out, tally, before);
  });
}

/** `time` is the freeze's, in Unix seconds. */
export function readRow(bits: BitReader, base: Row, time: number): Row {
  const tallies: Tally[] = [];
  const row: Draft<Row> = { ...base, tallies };
  let mask = maskOf(base);
  const isPlain = bits.flag();
  if (isPlain) {
    row.method = bits.flag() ? "interpolated" : "frozen";
  } else {
    if (bits.flag()) return base;
    row.method = ROW_METHODS[bits.bits(2)];
    if (bits.flag()) row.reason = bits.text();
    if (bits.flag()) mask = readMeter(bits, row);
  }

  const readings = new Readings();
  for (let id = 0; mask >> id > 0; id++) {
    if (!(mask & (1 << id))) continue;
    const { value, low, high, step, first, firstMargin, firstAt, past } = tallyOf(base, id) ?? EMPTY_TALLY;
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
    };
    if (isPlain) {
      readings.read(bits, tally, scaleOf(tally), false);
    } else {
      tally.state = STATES[bits.bits(2)];
      if (tally.state !== "read") tally.readAt = readTime(bits, tallies.at(-1)?.readAt);
      if (bits.flag()) readHistory(bits, tally, tallies.at(-1));
      readings.read(bits, tally, bits.flag() ? partsPerUnit(id) : 1, bits.flag());
    }
    tallies.push(tally);
  }
  return row;
}
