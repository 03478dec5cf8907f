import { constant } from "../../../util/constant.ts";
import { quantityId } from "../../quantities.ts";
import type { ModbusVisit, Scope } from "../../shared/model.ts";
import { type Nameplate, readNameplate } from "../../shared/nameplate.ts";
import type { Reading } from "../../shared/reading.ts";
import { readTable } from "../../shared/register-table.ts";
import { wrongMeter } from "../../shared/wrong-meter.ts";
import { DIRECT, decodeRows } from "../decode.ts";
import { RowPacker } from "../packer.ts";
import { Profile } from "../profile.ts";
import { leadersOf, RowTable, type TakeRows } from "../row-table.ts";
import { idAt, idNamed, type ProfileRow, registersOf } from "../rows.ts";

interface Entry {
  readonly id: string;
  readonly title: string;
  readonly labels: readonly string[];
  readonly maxRead: number;
  readonly nameplate?: Nameplate;
  readonly rows: readonly (readonly ProfileRow[])[];
}

const VOLTAGE = quantityId("voltage_l1");
const CHECKED = "checked";
const FREQUENCY = quantityId("frequency");

/** Another maker's registers, read by this map, give such numbers. A meter on a dead feeder gives zeros. */
function oddityIn({ values, product }: Reading): string | undefined {
  const [volts, hertz] = [values[VOLTAGE], values[FREQUENCY]];
  if (volts < 0 || (volts > 0 && volts < 1e-4) || volts > 1e6) return `a device whose voltage would be ${volts} V`;
  if (volts > 50 && (hertz < 0 || (hertz > 0 && hertz < 15) || hertz > 450))
    return `a device whose frequency would be ${hertz} Hz`;
  return product || values.some((value) => value > 0) ? undefined : "a device with nothing in these registers";
}

/** A profile that ships with the gateway. Unlike a user's, it checks that the meter is what it describes. */
class BuiltInProfile extends Profile {
  override readonly labels: readonly string[];
  readonly nameplate: Nameplate | undefined;

  constructor({ id, title, labels, maxRead, nameplate, rows }: Entry) {
    const packer = new RowPacker();
    for (const row of rows.flat()) packer.add(row);
    super(id, title, maxRead, packer.finish(maxRead));
    this.labels = labels;
    this.nameplate = nameplate;
  }

  /** `memo.setup` is empty until the meter has passed the check, so that no freeze stores a wrong meter's numbers. */
  override read(visit: ModbusVisit, scope: Scope): Promise<void> {
    return scope === "all" || !visit.memo.setup ? this.readChecked(visit) : super.read(visit, scope);
  }

  /** A profile with a nameplate has relatives with fewer phases, so all three must show. */
  async showsMains(visit: ModbusVisit): Promise<boolean> {
    const { rows, nameplate } = this;
    const voltages = nameplate ? [VOLTAGE, VOLTAGE + 1, VOLTAGE + 2] : [VOLTAGE];
    const leaders = leadersOf(
      rows,
      (index) => idAt(rows, index) === FREQUENCY || voltages.includes(idAt(rows, index)),
    );
    const take: TakeRows = (some, view) => decodeRows(this, some, view, DIRECT, visit.reading);
    await readTable(new RowTable(`${this.id} mains`, rows, leaders, take), visit, 2);
    const { values } = visit.reading;
    return (
      values[FREQUENCY] > 45 &&
      values[FREQUENCY] < 65 &&
      voltages.every((id) => values[id] > 50 && values[id] < 500)
    );
  }

  private async readChecked(visit: ModbusVisit): Promise<void> {
    const { memo, reading } = visit;
    const named = this.nameplate && (await readNameplate(this.nameplate, visit));
    // A code that is not known may be a newer meter's, so only another profile's counts against it.
    const other = named && named.modelId !== this.id && `${named.product} (model "${named.modelId}")`;
    reading.product = named?.product;
    if (!other) await super.read(visit, "all");
    const found = other || oddityIn(reading);
    memo.setup = found ? "" : memo.setup || CHECKED;
    if (found) throw wrongMeter(found, this.title);
  }
}

export type { BuiltInProfile };

/** Made while the firmware is built, so that it lies in flash. */
export function builtIn(entry: Entry): BuiltInProfile {
  return constant(new BuiltInProfile(entry));
}

type Form = Omit<ProfileRow, "address" | "scale" | "id">;

/** Gives the function that lists rows of one form which follow each other from `address` on. "-" passes one over. */
export function rowsOf(form: Form): (address: number, scale: number, ...names: string[]) => ProfileRow[] {
  return (address, scale, ...names) =>
    names.flatMap((name, index) => {
      if (name === "-") return [];
      return {
        ...form,
        address: address + index * registersOf(form.type),
        scale,
        id: idNamed(name) ?? quantityId(name),
      };
    });
}

/** For what would cost a poll a request of its own. */
export function slow(...rows: ProfileRow[][]): ProfileRow[] {
  return rows.flat().map((row) => ({ ...row, isSlow: true }));
}

export function withTotal(stem: string): string[] {
  return [stem, `${stem}_l1`, `${stem}_l2`, `${stem}_l3`];
}

export function tariffs(stem: string, count: number): string[] {
  return Array.from({ length: count }, (_, index) => `${stem}_t${index + 1}`);
}

export const LINE_VOLTAGES = constant(["voltage_l12", "voltage_l23", "voltage_l31"]);
