import type { FreezeEntry } from "../../billing/freezing/freeze.ts";
import {
  FIRST_FROZEN_CODE,
  FIRST_STATE_CODE,
  type OwnMap,
  type OwnRow,
  STATE_NAMES,
} from "../../config/own-map.ts";
import { REGISTERS, type RegisterType } from "../../config/register-types.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import { DEVICE_FAILURE, ILLEGAL_ADDRESS, TARGET_FAILED } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import type { Parts } from "../parts.ts";
import { NO_EXCEPTION, NOT_YET, put, swapWords } from "./encoding.ts";
import { type FieldSite, frozenValue, METER_FIELDS } from "./fields.ts";

const STATE_FIELDS = constant(STATE_NAMES.flatMap((state) => METER_FIELDS.filter(({ name }) => name === state)));
const FREEZE_METHOD_CODE = FIRST_STATE_CODE + STATE_NAMES.indexOf("freeze_method");
/** Each is decoded from the ledger, so a read of many meters' frozen counters takes several turns after a freeze. */
const FROZEN_METERS_PER_TURN = 2;
const MAX_AGE_S = 0xffff;
/** 123.456 / 0.001 comes out just below 123456, and must not lose a count when its fraction is dropped. */
const LAST_DIGITS = 1 + 2 ** -51;

/** The lowest and highest that a type holds. Beyond 2^53 a number has lost its last digits. */
const RANGES: Readonly<Record<RegisterType, readonly [number, number]>> = constant({
  u16: [0, 0xffff],
  i16: [-0x8000, 0x7fff],
  u32: [0, 0xffffffff],
  i32: [-0x80000000, 0x7fffffff],
  u64: [0, Number.MAX_SAFE_INTEGER],
  i64: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
  f32: [-3.4e38, 3.4e38],
  f64: [-Number.MAX_VALUE, Number.MAX_VALUE],
});

/** What the register holds, or NaN if it cannot. A counter drops its fraction, as on a display: it is never ahead. */
function registerValue({ code, type, scale, marksMissing }: OwnRow, value: number): number {
  let scaled = value / scale;
  if (type[0] !== "f") {
    const isCounter = code < FIRST_FROZEN_CODE ? QUANTITIES[code].kind !== "gauge" : code < FIRST_STATE_CODE;
    scaled = isCounter ? Math.trunc(scaled * LAST_DIGITS) : Math.round(scaled);
  }
  const range = RANGES[type];
  const isMark = marksMissing && scaled === range[type[0] === "u" ? 1 : 0];
  return scaled >= range[0] && scaled <= range[1] && !isMark ? scaled : Number.NaN;
}

/** NaN, the highest unsigned or the lowest signed integer. */
function putMark(view: DataView, at: number, type: RegisterType): void {
  const kind = type[0];
  for (let word = 0; word < REGISTERS[type]; word++) view.setUint16(at + 2 * word, kind === "u" ? 0xffff : 0);
  if (kind === "i") view.setUint16(at, 0x8000);
  else if (kind === "f") put(view, at, type, Number.NaN);
}

/** Answers reads of the units that the user has laid out. A stale meter's last values are never served here. */
export class OwnUnits {
  /** By the map's meter: its index among the gateway's, or -1 in safe mode. */
  private readonly rows: Int16Array;
  /** By the map's row, for the freeze of `sequence`. Infinity where it has not been looked up. */
  private frozen: Float64Array | undefined;
  private sequence = -1;

  /** `view` is scratch space. */
  constructor(
    private readonly site: Parts<"config"> & FieldSite,
    private readonly map: OwnMap,
    private readonly view: DataView,
  ) {
    const ids = site.meters.map(({ config }) => config.id);
    this.rows = Int16Array.from(map.meterIds, (id) => ids.indexOf(id));
  }

  has(unit: number): boolean {
    return this.map.units.includes(unit);
  }

  /** As `RegisterMap.read`. Undefined for a unit that is not the map's. */
  read(unit: number, start: number, end: number, out: Uint8Array): number | undefined {
    const { map, view, site } = this;
    if (!this.has(unit)) return undefined;
    const first = map.firstReaching(unit, start);
    const last = map.firstFrom(unit, end);
    if (first === last || end > 0x10000) return ILLEGAL_ADDRESS;
    if (map.hasFrozen && !this.lookUpFrozen(first, last)) return NOT_YET;

    const nowMs = site.platform.clock.monotonicMs();
    // The first value may begin before the read does.
    const origin = start - REGISTERS.i64;
    const bytes = new Uint8Array(view.buffer).fill(0);
    for (let index = first; index < last; index++) {
      const row = map.rowAt(index);
      const { code, type } = row;
      const meter = site.meters[this.rows[row.meter]];
      const isSilent = !meter || (code < FIRST_FROZEN_CODE && meter.quality(nowMs) !== "good");
      let value = Number.NaN;
      if (!isSilent && code < FIRST_FROZEN_CODE) value = meter.value(code);
      else if (!isSilent)
        value = this.isFrozen(code) ? (this.frozen?.[index] ?? value) : this.valueOf(row, undefined);
      value = registerValue(row, value);
      const at = 2 * (row.address - origin);
      if (!Number.isNaN(value)) put(view, at, type, value);
      else if (row.marksMissing) putMark(view, at, type);
      else return isSilent ? TARGET_FAILED : DEVICE_FAILURE;
      if ((row.order ?? site.config.modbusTcp.wordOrder) === "low-first") swapWords(view, at, type);
    }
    out.set(bytes.subarray(2 * (start - origin), 2 * (end - origin)));
    return NO_EXCEPTION;
  }

  private isFrozen(code: number): boolean {
    return (code >= FIRST_FROZEN_CODE && code < FIRST_STATE_CODE) || code === FREEZE_METHOD_CODE;
  }

  /** Of a row with a frozen counter or a state. */
  private valueOf({ code, meter: index }: OwnRow, frozen: FreezeEntry | undefined): number {
    if (code < FIRST_STATE_CODE) return frozenValue(frozen, code - FIRST_FROZEN_CODE);
    const { site } = this;
    const field = STATE_FIELDS[code - FIRST_STATE_CODE];
    const meter = site.meters[this.rows[index]];
    const value = field.read({ site, meter, nowMs: site.platform.clock.monotonicMs(), frozen });
    return field.type === "u16" ? Math.min(value, MAX_AGE_S) : value;
  }

  /** False if some are left for another turn. */
  private lookUpFrozen(first: number, last: number): boolean {
    const { map, rows } = this;
    const { latest } = this.site.freezer.history;
    this.frozen ??= new Float64Array(map.length);
    if (this.sequence !== (latest?.sequence ?? 0)) this.frozen.fill(Infinity);
    this.sequence = latest?.sequence ?? 0;
    const entries = new Map<number, FreezeEntry | undefined>();
    for (let index = first; index < last; index++) {
      if (this.frozen[index] !== Infinity || !this.isFrozen(map.codeAt(index))) continue;
      const row = map.rowAt(index);
      if (rows[row.meter] < 0) continue;
      if (!entries.has(row.meter)) {
        if (entries.size === FROZEN_METERS_PER_TURN) return false;
        entries.set(row.meter, latest?.get(rows[row.meter]));
      }
      this.frozen[index] = this.valueOf(row, entries.get(row.meter));
    }
    return true;
  }
}
