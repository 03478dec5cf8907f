import { REGISTERS } from "../../config/register-types.ts";
import {
  DEVICE_FAILURE,
  ILLEGAL_ADDRESS,
  MAX_ADDRESS,
  PATH_UNAVAILABLE,
  TARGET_FAILED,
} from "../../protocols/modbus/protocol.ts";
import type { Parts } from "../parts.ts";
import { AREAS, putSplit, registersEach, wideType } from "./areas.ts";
import { NO_EXCEPTION, put, swapWords } from "./encoding.ts";
import {
  BLOCK_REGISTERS,
  FIRST_FROZEN,
  FIRST_VALUE,
  type Field,
  type FieldSite,
  frozenValue,
  GATEWAY_FIELDS,
  LAST_VALUE,
  METER_FIELDS,
} from "./fields.ts";
import { identification } from "./identification.ts";
import { OwnUnits } from "./own-units.ts";
import {
  encodeSunSpec,
  FIRST_SUNSPEC_VALUE,
  LAST_SUNSPEC_VALUE,
  SUNSPEC_BASE,
  SUNSPEC_REGISTERS,
} from "./sunspec.ts";

export const GATEWAY_UNIT = 255;

/** Answers reads from the live store. A read is encoded in one turn, so it never mixes two readings. */
export class RegisterMap {
  /** By unit: the meter's index plus one. */
  private readonly rows = new Uint8Array(256);
  private readonly block = new Uint8Array(2 * BLOCK_REGISTERS);
  private readonly view = new DataView(this.block.buffer);
  private ownUnits?: OwnUnits;

  constructor(private readonly site: Parts<"config"> & FieldSite) {
    site.meters.forEach(({ config }, row) => {
      this.rows[config.unit] = row + 1;
    });
    if (site.config.modbusMap) this.ownUnits = new OwnUnits(site, site.config.modbusMap, this.view);
  }

  /** What follows the function code in the reply to function 43/14, or an exception code. */
  identify(unit: number, access: number, object: number): number[] | number {
    const isKnown = unit === GATEWAY_UNIT || unit === 0 || this.rows[unit] || this.ownUnits?.has(unit);
    return isKnown ? identification(this.site, access, object) : PATH_UNAVAILABLE;
  }

  /** Fills `out` and gives 0, or gives an exception code, or NOT_YET. */
  read(unit: number, start: number, count: number, out: Uint8Array): number {
    const end = start + count;
    if (unit === GATEWAY_UNIT || unit === 0) {
      if (end > (MAX_ADDRESS + 1) * BLOCK_REGISTERS) return ILLEGAL_ADDRESS;
      for (let at = start; at < end; ) {
        const from = at % BLOCK_REGISTERS;
        const to = Math.min(BLOCK_REGISTERS, from + end - at);
        this.encodeBlock(Math.floor(at / BLOCK_REGISTERS), from, to);
        out.set(this.block.subarray(2 * from, 2 * to), 2 * (at - start));
        at += to - from;
      }
      return NO_EXCEPTION;
    }

    if (!this.rows[unit]) return this.ownUnits?.read(unit, start, end, out) ?? PATH_UNAVAILABLE;
    if (start >= SUNSPEC_BASE)
      return this.readSunSpec(this.rows[unit] - 1, start - SUNSPEC_BASE, end - SUNSPEC_BASE, out);
    if (end > BLOCK_REGISTERS) return this.readArea(this.rows[unit] - 1, start, end, out);
    if (start <= LAST_VALUE && end > FIRST_VALUE && !this.servesValues(this.rows[unit] - 1)) return TARGET_FAILED;
    this.encodeBlock(unit, start, end);
    out.set(this.block.subarray(2 * start, 2 * end));
    return NO_EXCEPTION;
  }

  private readArea(row: number, start: number, end: number, out: Uint8Array): number {
    const area = AREAS.find((each) => start >= each.start && end <= each.end);
    if (!area) return ILLEGAL_ADDRESS;
    const { form, isFrozen, ids } = area;
    if (!isFrozen && !this.servesValues(row)) return TARGET_FAILED;
    const { view, site } = this;
    const meter = site.meters[row];
    const frozen = isFrozen ? site.freezer.history.latest?.get(row) : undefined;
    const isLowFirst = site.config.modbusTcp.wordOrder === "low-first";
    const each = registersEach(area);
    const skipped = (start - area.start) % each;
    const endAt = 2 * (skipped + end - start);
    for (let at = 0, index = (start - skipped - area.start) / each; at < endAt; at += 2 * each, index++) {
      const id = ids[index];
      const value = isFrozen ? frozenValue(frozen, id) : meter.value(id);
      const type = form === "float" ? "f32" : form === "wide" ? wideType(id) : "i32";
      if (form === "split") putSplit(view, at, id, value);
      else put(view, at, type, value);
      if (isLowFirst) swapWords(view, at, type);
      if (isLowFirst && form === "split") swapWords(view, at + 4, type);
    }
    out.set(this.block.subarray(2 * skipped, endAt));
    return NO_EXCEPTION;
  }

  private readSunSpec(row: number, from: number, to: number, out: Uint8Array): number {
    if (to > SUNSPEC_REGISTERS) return ILLEGAL_ADDRESS;
    if (from <= LAST_SUNSPEC_VALUE && to > FIRST_SUNSPEC_VALUE && !this.servesValues(row)) return TARGET_FAILED;
    const { meters, platform } = this.site;
    this.block.fill(0, 2 * from, 2 * to);
    if (!encodeSunSpec(this.view, meters[row], platform.clock.monotonicMs(), from, to)) return DEVICE_FAILURE;
    out.set(this.block.subarray(2 * from, 2 * to));
    return NO_EXCEPTION;
  }

  private servesValues(row: number): boolean {
    const { meters, platform, config } = this.site;
    return config.modbusTcp.holdLastValues || meters[row].quality(platform.clock.monotonicMs()) === "good";
  }

  /** Encodes the fields that touch from..to of a unit's block; unit 0 is the gateway's. */
  private encodeBlock(unit: number, from: number, to: number): void {
    const { site } = this;
    const row = this.rows[unit] - 1;
    this.block.fill(0, 2 * from, 2 * to);
    if (unit === 0) {
      this.encode(GATEWAY_FIELDS, site, from, to, true);
    } else if (row < 0) {
      // A unit that has gone must not read as a good meter at zero.
      this.encode(METER_FIELDS, undefined, from, to, false);
      this.view.setUint16(0, 2);
      this.view.setUint16(2, 0xffff);
    } else {
      const frozen = to > FIRST_FROZEN ? site.freezer.history.latest?.get(row) : undefined;
      const source = { site, meter: site.meters[row], nowMs: site.platform.clock.monotonicMs(), frozen };
      this.encode(METER_FIELDS, source, from, to, this.servesValues(row));
    }
  }

  private encode<Source>(
    fields: readonly Field<Source>[],
    source: Source | undefined,
    from: number,
    to: number,
    withValues: boolean,
  ): void {
    const isLowFirst = this.site.config.modbusTcp.wordOrder === "low-first";
    // By index: an iterator costs XS an object a field, and V8 is slow over a frozen array.
    for (let index = 0; index < fields.length; index++) {
      const field = fields[index];
      const { address, type } = field;
      if (address >= to) break;
      if (address < from && address + REGISTERS[type] <= from) continue;
      const isHidden = !withValues && address >= FIRST_VALUE && address <= LAST_VALUE;
      put(this.view, 2 * address, type, source === undefined || isHidden ? Number.NaN : field.read(source));
      if (isLowFirst) swapWords(this.view, 2 * address, type);
    }
  }
}
