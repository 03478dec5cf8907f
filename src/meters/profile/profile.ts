import type { LineSettings } from "../../platform/serial.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { constant } from "../../util/constant.ts";
import { BILLABLE, billedIds } from "../shared/counters.ts";
import type { CounterFacts, CountingMeter, ModbusVisit, ProfileModel, Scope } from "../shared/model.ts";
import { planCostMs, readTable } from "../shared/register-table.ts";
import { counterFactsOf, floatStepOf, ratiosOf } from "./counting.ts";
import { decodeRows, numberIn, type Ratios, textIn } from "./decode.ts";
import { eachRow, leaderAt, leadersOf, RowTable, type TakeRows } from "./row-table.ts";
import {
  flagsAt,
  IS_SLOW,
  idAt,
  idMark,
  isText,
  type ProfileRow,
  RATIO,
  type Rows,
  rowAt,
  SERIAL,
  VOLTAGE_RATIO,
} from "./rows.ts";

const NONE = constant([]);

export function serialIn(row: ProfileRow, view: DataView, at: number): string | undefined {
  if (isText(row.type)) return textIn(row, view, at) || undefined;
  const number = numberIn(row, view, at);
  return number > 0 ? String(number) : undefined;
}

function checked(ratios: Ratios): Ratios {
  if (ratios.current > 0 && ratios.voltage > 0) return ratios;
  const key = ratios.current > 0 ? "voltageRatio" : "ratio";
  throw new BusFault(
    "unexpected",
    `the meter gives no transformer ratio; check the model, or set "${key}" (1 for none)`,
  );
}

/** A Modbus meter that is described by a table of its registers. */
export class Profile implements ProfileModel {
  readonly protocol = "modbus";
  readonly everySeconds = 5;
  readonly labels: readonly string[] = NONE;
  readonly alarms = NONE;
  readonly rows: DataView;
  readonly marks: readonly string[];
  readonly bounds: readonly number[];
  readonly ids: string;
  // The rows of each scope, and of the serial number and the ratios, as `leadersOf` gives them.
  private readonly live: string;
  private readonly all: string;
  private readonly billed: string;
  private readonly identity: string;
  private readonly hasRatio: boolean;

  constructor(
    readonly id: string,
    readonly title: string,
    readonly maxRead: number,
    { rows, marks, bounds, ids }: Rows,
  ) {
    const billed = billedIds({}, (quantity) => (ids.includes(idMark(quantity)) ? 0 : Number.NaN));
    this.rows = rows;
    this.marks = marks;
    this.bounds = bounds;
    this.ids = ids;
    this.all = leadersOf(rows, (index) => idAt(rows, index) < RATIO);
    this.live = leadersOf(rows, (index) => idAt(rows, index) < RATIO && !(flagsAt(rows, index) & IS_SLOW));
    // A profile with no counter is read whole, so that a freeze finds the meter alive and says what it lacks.
    this.billed = leadersOf(rows, (index) => billed.includes(idAt(rows, index))) || this.all;
    this.identity = leadersOf(rows, (index) => idAt(rows, index) >= RATIO);
    this.hasRatio = ids.includes(idMark(RATIO)) || ids.includes(idMark(VOLTAGE_RATIO));
  }

  estimateMs(line: LineSettings, scope: Scope): number {
    const identityMs = scope === "live" ? 0 : planCostMs(this.table("identity"), line, this.maxRead);
    return identityMs + planCostMs(this.table(scope), line, this.maxRead);
  }

  async read(visit: ModbusVisit, scope: Scope): Promise<void> {
    const { reading, master } = visit;
    let setup = this.hasRatio ? visit.memo.setup : "";
    if (scope !== "live" || (this.hasRatio && !setup)) setup = await this.readIdentity(visit);
    const ratios = checked(ratiosOf(this, visit.slave, setup));
    if (setup && scope !== "live") reading.scaling = `CT ${ratios.current}, VT ${ratios.voltage}`;
    const take: TakeRows = (leaders, view) => {
      decodeRows(this, leaders, view, ratios, reading);
      if (scope !== "live" && this.isCounted(leaders)) reading.countedAtMs ??= master.line.requestedAtMs;
    };
    await readTable(this.table(scope === "billed" && visit.slave.bill ? "all" : scope, take), visit, this.maxRead);
    reading.signPowerFactors();
    if (setup && scope !== "live") this.noteSteps(visit, setup);
    if (setup) visit.memo.setup = setup;
  }

  counterStep(id: number, value: number, meter: CountingMeter): number {
    return floatStepOf(this, id, value, meter);
  }

  counterFacts(id: number, meter: CountingMeter, setup?: string): CounterFacts | undefined {
    return counterFactsOf(this, id, meter, setup);
  }

  private table(part: Scope | "identity", take?: TakeRows): RowTable {
    return new RowTable(`${this.id} ${part}`, this.rows, this[part], take);
  }

  /** The ledger knows only the configuration, so it is told the steps that the meter's own ratios make. */
  private noteSteps({ reading, slave }: ModbusVisit, setup: string): void {
    for (const id of billedIds(slave, (each) => reading.values[each])) {
      const step = counterFactsOf(this, id, slave, setup)?.step;
      if (step) reading.noteStep(id, step);
    }
  }

  private isCounted(leaders: string): boolean {
    for (let turn = 0; turn < leaders.length; turn++)
      if (BILLABLE.includes(idAt(this.rows, leaderAt(leaders, turn)))) return true;
    return false;
  }

  /** Gives the meter's own ratios as `ratiosOf` takes them. */
  private async readIdentity(visit: ModbusVisit): Promise<string> {
    const ratios = [1, 1];
    const take: TakeRows = (leaders, view) =>
      eachRow(this.rows, leaders, (index, at) => {
        const row = rowAt(this, index);
        if (row.id === SERIAL) visit.reading.serial = view && serialIn(row, view, at);
        else ratios[row.id - RATIO] = view ? Number((row.scale * numberIn(row, view, at)).toPrecision(12)) : 0;
      });
    await readTable(this.table("identity", take), visit, this.maxRead);
    return this.hasRatio ? ratios.join(" ") : "";
  }
}
