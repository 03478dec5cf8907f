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
const LOWEST_HZ = 15;
const HIGHEST_HZ = 450;
const POWER = quantityId("power");
/** To neutral and between the phases, whose ids follow each other. */
const VOLTAGE_COUNT = 6;
const MAIN_COUNTERS = constant(["energy_import", "energy_export", "energy_total"].map(quantityId));
const UNLISTED =
  "a device whose model code is not known (to read it all the same, save a copy of the profile as your own)";

/** Many meters answer any register with zeros, so a stray number somewhere does not show that the map fits. */
function showsLife(values: Float64Array): boolean {
  const hasMains = values.subarray(VOLTAGE, VOLTAGE + VOLTAGE_COUNT).some((volts) => volts > 50);
  if (hasMains && !(values[FREQUENCY] < LOWEST_HZ || values[FREQUENCY] > HIGHEST_HZ)) return true;
  return (
    MAIN_COUNTERS.some((id) => values[id] > 0) || (Number.isNaN(values[VOLTAGE]) && Math.abs(values[POWER]) > 1)
  );
}

/** Another maker's registers, read by this map, give such numbers. A meter on a dead feeder gives zeros. */
function oddityIn({ values, product }: Reading): string | undefined {
  const [volts, hertz] = [values[VOLTAGE], values[FREQUENCY]];
  if (volts < 0 || (volts > 0 && volts < 1e-4) || volts > 1e6) return `a device whose voltage would be ${volts} V`;
  if (volts > 50 && (hertz < 0 || (hertz > 0 && hertz < LOWEST_HZ) || hertz > HIGHEST_HZ))
    return `a device whose frequency would be ${hertz} Hz`;
  return product || showsLife(values) ? undefined : "a device with nothing in these registers";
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
    // With most makers, a code that is not known may be a newer meter's, so only another profile's counts against it.
    const other = named
      ? named.modelId !== this.id && `${named.product} (model "${named.modelId}")`
      : this.nameplate?.isRequired && UNLISTED;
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
