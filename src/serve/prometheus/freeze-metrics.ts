import type { Parts } from "../parts.ts";
import { label, metric, rows, single } from "./text.ts";

export function* freezeMetrics({ freezer, meters }: Parts<"freezer" | "meters">): Generator<string> {
  const { latest } = freezer.history;
  const periodS = (freezer.everyMs ?? Number.NaN) / 1000;
  yield single(
    "freezes_skipped_total",
    "counter",
    "Freezes that an earlier one left no time for.",
    freezer.skipped,
  );
  yield single("freeze_period_seconds", "gauge", "The time between scheduled freezes.", periodS);
  if (!latest) return;
  yield single("freeze_timestamp_seconds", "gauge", "The time of the latest freeze.", latest.timeMs / 1000);
  const results = rows(
    "freeze_result",
    "gauge",
    "How the latest freeze took each meter.",
    meters,
    ({ config }, name) => {
      // Only the latest freeze's rows are quick to find, and a newer one may come in mid-reply.
      const entry = freezer.history.latest?.find(config.id);
      return entry ? metric(name, `${label("meter", config.id)},method="${entry.method}"`, 1) : "";
    },
    1,
  );
  // A row is read from flash, which is a turn's work.
  for (const lines of results) {
    yield lines;
    yield "";
  }
}
