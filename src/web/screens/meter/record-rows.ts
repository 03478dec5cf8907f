import type { Config, MbusProfile, MeterRecord, MeterTelegram, RecordRow } from "../../client/shapes.ts";

// How a click on a record becomes a row of an M-Bus profile.

export type Selector = Omit<RecordRow, "value" | "scale" | "unsigned">;

/** By what the record means where that is enough, since such a row outlives a change of the telegram's order. */
export function selectorOf(telegrams: readonly MeterTelegram[], index: number, record: MeterRecord): Selector {
  const { dif, vif, storage, tariff, subunit, position } = record;
  const alike = telegrams.flatMap(({ records }) => records).filter((other) => other.vif === vif);
  const isPresent = (each: MeterRecord) => each.function === "instantaneous" || each.function === "during error";
  const isSame = (other: MeterRecord) =>
    isPresent(other) && other.storage === storage && other.tariff === tariff && other.subunit === subunit;
  if (vif && isPresent(record) && alike.filter(isSame).length === 1) {
    return { vif, storage: storage || undefined, tariff: tariff || undefined, subunit: subunit || undefined };
  }
  if (vif && alike.filter((other) => other.dif === dif).length === 1) return { dif, vif };
  // The DIF and VIF make sure that another record which comes to stand there is not taken for this one.
  return { dif: dif || undefined, vif: vif || undefined, telegram: index + 1, position };
}

export function describeRow(row: RecordRow): string {
  const keys = ["dif", "vif", "storage", "tariff", "subunit", "telegram", "position"] as const;
  return keys
    .filter((key) => row[key] !== undefined)
    .map((key) => `${key.endsWith("if") ? key.toUpperCase() : key} ${row[key]}`)
    .join(", ");
}

export function ownProfile({ mbusProfiles = {} }: Config, id: string): MbusProfile | undefined {
  return Object.hasOwn(mbusProfiles, id) ? mbusProfiles[id] : undefined;
}

/** As in "kam-heat", and "kam-heat-2" if that is taken. */
export function freeProfileId(config: Config, { manufacturer, medium }: Partial<MeterTelegram>): string {
  const words = `${manufacturer ?? ""} ${medium ?? "meter"}`.toLowerCase().match(/[a-z0-9]+/g) ?? [];
  const stem = words.join("-").slice(0, 20);
  let id = stem;
  for (let number = 2; ownProfile(config, id) || Object.hasOwn(config.profiles, id); number++)
    id = `${stem}-${number}`;
  return id;
}

/** Edits the meter's profile, which is made as `newId` if it has none. One that says nothing any more goes. */
export function editProfileOf(
  config: Config,
  meterId: string,
  newId: string,
  edit: (profile: MbusProfile) => void,
): void {
  const meter = config.meters.find(({ id }) => id === meterId);
  if (!meter) throw new Error(`Meter "${meterId}" has been removed meanwhile.`);
  let profile = ownProfile(config, meter.model);
  if (!profile) {
    const id = newId.toLowerCase();
    if (ownProfile(config, id))
      throw new Error(`There is a profile "${id}" already. To use it, edit the meter's model.`);
    profile = { title: id, basedOn: meter.model, records: [] };
    config.mbusProfiles = { ...config.mbusProfiles, [id]: profile };
    meter.model = id;
  }
  edit(profile);
  if (profile.records.length > 0 || profile.sensor) return;
  const id = meter.model;
  delete config.mbusProfiles?.[id];
  for (const each of config.meters) if (each.model === id) each.model = profile.basedOn;
}
