import type { Freeze } from "../../billing/freeze.ts";
import { QUANTITIES } from "../../meters/quantities.ts";
import { csvRow, isoTime, jsonList } from "./formats.ts";

export function freezeJson(freeze: Freeze): Iterable<string> {
  return jsonList(`"time":"${isoTime(freeze.timeMs)}","meters"`, freeze.meters.keys(), (row) => {
    const { serial = null, method, reason, counters } = freeze.get(row);
    const values: Record<string, number> = {};
    const bounds: Record<string, readonly [number, number]> = {};
    for (const { id, value, low, high } of counters) {
      values[QUANTITIES[id].name] = value;
      bounds[QUANTITIES[id].name] = [low, high];
    }
    return [JSON.stringify({ id: freeze.meters[row].config.id, serial, method, values, bounds, reason })];
  });
}

/** A row for each counter, and one for each meter that was missed. */
export function* freezesCsv(freezes: readonly Freeze[]): Generator<string> {
  yield csvRow(["time", "meter", "serial", "method", "counter", "unit", "value", "low", "high", "reason"]);
  for (const freeze of freezes) {
    for (const [row, { config }] of freeze.meters.entries()) {
      const { serial, method, reason, counters } = freeze.get(row);
      const start = [isoTime(freeze.timeMs) ?? "", config.id, serial, method];
      if (counters.length === 0) yield csvRow([...start, "", "", "", "", "", reason]);
      for (const { id, value, low, high } of counters) {
        yield csvRow([...start, QUANTITIES[id].name, QUANTITIES[id].unit, value, low, high, reason]);
      }
    }
  }
}
