import type { LineSettings } from "../../platform/serial.ts";
import { constant } from "../../util/constant.ts";
import { roundTo } from "../../util/numbers.ts";
import { BILLED_COUNT, isCounter, QUANTITIES } from "../quantities.ts";
import { float32Step } from "../shared/float-step.ts";
import type { ModbusVisit, ProfileModel, Scope } from "../shared/model.ts";
import { type Point, planCostMs, type RegisterTable, readTable } from "../shared/register-table.ts";
import { idAt, numberIn, type ProfileRow, rowAt, rowCount, SERIAL } from "./rows.ts";

const NONE = constant([]);

/** What a row's registers mean, in the quantity's unit. NaN where they hold no value. */
export function valueIn(row: ProfileRow, view: DataView, at: number): number {
  const value = numberIn(row, view, at) * row.scale;
  if (row.id === SERIAL) return value > 0 ? value : Number.NaN;
  const { kind, unit } = QUANTITIES[row.id];
  if (isCounter(row.id) && value < 0) return Number.NaN;
  return kind === "gauge" ? value : roundTo(value, unit.endsWith("h") ? 0 : 6);
}

function publish(row: ProfileRow, view: DataView, at: number, { reading }: ModbusVisit): void {
  const value = valueIn(row, view, at);
  if (row.id === SERIAL) reading.serial = value ? String(value) : undefined;
  else reading.set(row.id, value);
}

/** The rows of a scope as a table for the planner. Each point is made when it is asked for. */
export function tableOf({ id, rows }: ProfileModel, scope: Scope, take = publish): RegisterTable {
  const isRead = (quantity: number): boolean =>
    quantity === SERIAL ? scope !== "live" : scope !== "billed" || quantity < BILLED_COUNT;
  const chosen = Uint8Array.from({ length: rowCount(rows) }, (_, index) => index).filter((index) =>
    isRead(idAt(rows, index)),
  );
  function at(index: number): Point {
    const row = rowAt(rows, chosen[index]);
    const { code, address, registers } = row;
    return { code, address, registers, decode: (view, offset, visit) => take(row, view, offset, visit) };
  }
  return { name: `profile ${id} ${scope}`, points: { length: chosen.length, at } };
}

/** `rows` are sorted by function, then address. */
export class Profile implements ProfileModel {
  readonly protocol = "modbus";
  readonly everySeconds = 5;
  readonly labels = NONE;
  readonly alarms = NONE;

  constructor(
    readonly id: string,
    readonly title: string,
    readonly maxRead: number,
    readonly rows: DataView,
  ) {}

  estimateMs(line: LineSettings, scope: Scope): number {
    return planCostMs(tableOf(this, scope), line, this.maxRead);
  }

  async read(visit: ModbusVisit, scope: Scope): Promise<void> {
    const { reading, master } = visit;
    const take: typeof publish = (row, view, at) => {
      if (row.id < BILLED_COUNT) reading.countedAtMs ??= master.line.requestedAtMs;
      publish(row, view, at, visit);
    };
    // A profile with no counter is read whole, so that a freeze finds the meter alive and says what it lacks.
    const table = tableOf(this, scope === "billed" && !this.hasCounter ? "all" : scope, take);
    await readTable(table, visit, this.maxRead);
    reading.signPowerFactors();
  }

  counterStep(id: number, value: number): number {
    for (let index = 0; index < rowCount(this.rows); index++) {
      if (idAt(this.rows, index) !== id) continue;
      const { type, scale } = rowAt(this.rows, index);
      const step = type === "f32" ? Math.abs(scale) * float32Step(value / scale) : 0;
      return QUANTITIES[id].unit.endsWith("h") ? Math.ceil(step) : step;
    }
    return 0;
  }

  private get hasCounter(): boolean {
    for (let index = 0; index < rowCount(this.rows); index++)
      if (idAt(this.rows, index) < BILLED_COUNT) return true;
    return false;
  }
}
