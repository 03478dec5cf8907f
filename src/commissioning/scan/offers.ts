import type { BusConfig, Config, MeterConfig } from "../../config/config.ts";
import { FreeNames } from "../../config/free-names.ts";
import { placeJson } from "../../config/meters.ts";
import { driverOf } from "../../meters/generic/profile.ts";
import { describeSettings, type LineSettings, sameSettings } from "../../platform/serial.ts";
import type { Finding, Findings } from "./finding.ts";

/** A meter as the configuration takes it. The model is null where the user has to choose one. */
export interface Entry extends Partial<LineSettings> {
  readonly id: string;
  readonly model: string | null;
  readonly bus: string;
  readonly address?: number;
  readonly secondary?: string;
  readonly neuron?: string;
  readonly unit: number;
}

/** A finding, set against the configuration. */
export interface Offer {
  readonly finding: Finding;
  readonly status: "new" | "configured" | "unknown" | "clash";
  readonly meter?: MeterConfig;
  readonly note?: string;
  readonly entry?: Entry;
}

/** `isAlone`: no other finding has its primary address. */
function isConfiguredAs(meter: MeterConfig, finding: Finding, isAlone: () => boolean): boolean {
  if (meter.bus.name !== finding.bus) return false;
  const { secondary, address, reachedBy } = finding;
  if (!meter.secondary) return meter.address === address && (reachedBy !== "secondary" || isAlone());
  return (
    secondary !== undefined && (meter.secondary.startsWith(secondary) || secondary.startsWith(meter.secondary))
  );
}

function differenceOf({ id, model, line, serial }: MeterConfig, finding: Finding): string | undefined {
  if (line.baud !== finding.line.baud || line.parity !== finding.line.parity) {
    return `Meter "${id}" is configured for ${describeSettings(line)}, but this one answers at ${describeSettings(finding.line)}.`;
  }
  if (serial && finding.serial && Number(serial) !== Number(finding.serial) && serial !== finding.serial) {
    return `Meter "${id}" is configured with the serial number ${serial}.`;
  }
  return finding.model && finding.model !== driverOf(model)
    ? `Meter "${id}" is configured as ${model.id}.`
    : undefined;
}

function entryOf(finding: Finding, bus: BusConfig, free: FreeNames): Entry | undefined {
  const { model, address, secondary, reachedBy, line } = finding;
  const unit = free.takeUnit(reachedBy === "address" ? address : undefined);
  if (unit === undefined) return undefined;
  return {
    id: free.takeId(model ?? "meter", reachedBy === "address" ? address : secondary),
    model: model ?? null,
    bus: bus.name,
    ...(reachedBy === "address" ? { address } : placeJson(bus, 0, secondary)),
    unit,
    ...(sameSettings(line, bus.line) ? undefined : line),
  };
}

/** Says of each finding whether it is configured, and gives the others entries with ids and units that are free. */
export function* offersOf(config: Config, scans: readonly { readonly findings: Findings }[]): Generator<Offer> {
  const free = new FreeNames(config);
  for (const { findings } of scans) {
    for (let index = 0; index < findings.count; index++) {
      const finding = findings.at(index);
      const { note } = finding;
      const isAlone = (): boolean => findings.atAddress(finding.address ?? -1).length === 1;
      const meter = config.meters.find((each) => isConfiguredAs(each, finding, isAlone));
      const bus = config.buses.find(({ name }) => name === finding.bus);
      if (!finding.reachedBy) yield { finding, status: "clash", meter, note };
      else if (meter) yield { finding, status: "configured", meter, note: differenceOf(meter, finding) };
      else if (bus) {
        const entry = entryOf(finding, bus, free);
        yield {
          finding,
          status: finding.model ? "new" : "unknown",
          entry,
          note: entry ? note : "No unit is free for it.",
        };
      }
    }
  }
}
