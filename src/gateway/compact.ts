import type { MeterConfig } from "../config/config.ts";
import { sameMembers } from "../util/same.ts";
import type { Steps } from "../util/steps.ts";

/** Most meters' unit is their address. As in a class, the getter is not enumerable, so no spread or comparison calls it. */
class Kind {
  get unit(): number {
    return (this as Partial<MeterConfig>).address ?? 0;
  }
}

/**
 * Moves what meters have in common to a prototype that they share, which halves their slots on XS. Spreading such a
 * meter loses those members: copy it with `changedMeter`.
 */
export function* compactMeters(meters: readonly MeterConfig[]): Steps {
  const kinds: Partial<MeterConfig>[] = [];
  for (const meter of meters) {
    const { model, bus, everyMs, line, parent } = meter;
    const common = { model, bus, everyMs, line, parent };
    const known = kinds.find((kind) => kind.model === model && sameMembers(kind, common));
    if (!known) kinds.push(Object.setPrototypeOf(common, Kind.prototype));
    Object.setPrototypeOf(meter, known ?? common);
    for (const key of Object.keys(common)) Reflect.deleteProperty(meter, key);
    if (meter.unit === meter.address) Reflect.deleteProperty(meter, "unit");
    yield "";
  }
}
