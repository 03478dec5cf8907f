import { type BusConfig, changedMeter, type MeterConfig } from "../../config/config.ts";
import type { Ledger } from "../ledger/ledger.ts";
import type { Row } from "../ledger/row.ts";
import type { Steps } from "../ledger/steps.ts";
import { placeOf } from "./source.ts";

/**
 * For a ledger that has come from another gateway, whose buses were these: a checkpoint says that the meters are where
 * they were, on a port of another name. Else a meter without a serial number would count as a new one.
 */
export function* notePortsMoved(
  ledger: Ledger,
  meters: readonly MeterConfig[],
  formerBuses: readonly BusConfig[],
): Steps {
  const { head } = ledger;
  if (!head) return;
  const places = new Uint32Array(head.count);
  for (const meter of meters) {
    const bus = formerBuses.find(({ name, port }) => name === meter.bus.name && port !== meter.bus.port);
    const found = bus && head.find(meter.id);
    if (found && found.row.place === placeOf(changedMeter(meter, { bus }))) places[found.position] = placeOf(meter);
    yield "";
  }
  if (!places.some(Boolean)) return;
  const rowAt = (position: number): Row => {
    const row = head.rowAt(position);
    return { ...row, place: places[position] || row.place };
  };
  yield* ledger.appendCheckpoint(head.freeze.place.time, head.head.nextDue, { count: head.count, rowAt });
}
