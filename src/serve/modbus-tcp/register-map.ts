import { ILLEGAL_ADDRESS, MAX_ADDRESS, PATH_UNAVAILABLE, TARGET_FAILED } from "../../protocols/modbus/protocol.ts";
import { clamp } from "../../util/numbers.ts";
import type { Parts } from "../parts.ts";
import {
  BLOCK_REGISTERS,
  FIRST_FROZEN,
  FIRST_VALUE,
  type Field,
  type FieldSite,
  type FieldType,
  GATEWAY_FIELDS,
  LAST_VALUE,
  METER_FIELDS,
  REGISTERS,
} from "./fields.ts";
import {
  encodeSunSpec,
  FIRST_SUNSPEC_VALUE,
  LAST_SUNSPEC_VALUE,
  SUNSPEC_BASE,
  SUNSPEC_REGISTERS,
} from "./sunspec.ts";

export const GATEWAY_UNIT = 255;
const NO_EXCEPTION = 0;

/** Answers reads from the live store. A read is encoded in one turn, so it never mixes two readings. */
export class RegisterMap {
  /** By unit: the meter's index plus one. */
  private readonly rows = new Uint8Array(256);
  private readonly block = new Uint8Array(2 * BLOCK_REGISTERS);
  private readonly view = new DataView(this.block.buffer);

  constructor(private readonly site: Parts<"config"> & FieldSite) {
    site.meters.forEach(({ config }, row) => {
      this.rows[config.unit] = row + 1;
    });
  }

  /** Fills `out` and gives 0, or gives an exception code. */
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

    if (!this.rows[unit]) return PATH_UNAVAILABLE;
    if (start >= SUNSPEC_BASE)
      return this.readSunSpec(this.rows[unit] - 1, start - SUNSPEC_BASE, end - SUNSPEC_BASE, out);
    if (end > BLOCK_REGISTERS) return ILLEGAL_ADDRESS;
    if (start <= LAST_VALUE && end > FIRST_VALUE && !this.servesValues(this.rows[unit] - 1)) return TARGET_FAILED;
    this.encodeBlock(unit, start, end);
    out.set(this.block.subarray(2 * start, 2 * end));
    return NO_EXCEPTION;
  }

  private readSunSpec(row: number, from: number, to: number, out: Uint8Array): number {
    if (to > SUNSPEC_REGISTERS) return ILLEGAL_ADDRESS;
    if (from <= LAST_SUNSPEC_VALUE && to > FIRST_SUNSPEC_VALUE && !this.servesValues(row)) return TARGET_FAILED;
    const { meters, platform } = this.site;
    this.block.fill(0, 2 * from, 2 * to);
    encodeSunSpec(this.view, meters[row], platform.clock.monotonicMs(), from, to);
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
      this.put(2 * address, type, source === undefined || isHidden ? Number.NaN : field.read(source));
      if (isLowFirst) this.swapWords(2 * address, type);
    }
  }

  private put(at: number, type: FieldType, value: number): void {
    const { view } = this;
    if (type === "u16") view.setUint16(at, clamp(value, 0, 0xffff));
    else if (type === "u32") view.setUint32(at, value);
    else if (type === "f32") {
      if (Number.isNaN(value)) view.setUint32(at, 0x7fc00000);
      else view.setFloat32(at, value);
    } else {
      const whole = Math.round(value);
      view.setInt32(at, Number.isNaN(whole) ? -(2 ** 31) : Math.floor(whole / 2 ** 32));
      view.setUint32(at + 4, whole);
    }
  }

  private swapWords(at: number, type: FieldType): void {
    const { view } = this;
    for (let low = at, high = at + 2 * (REGISTERS[type] - 1); low < high; low += 2, high -= 2) {
      const word = view.getUint16(low);
      view.setUint16(low, view.getUint16(high));
      view.setUint16(high, word);
    }
  }
}
