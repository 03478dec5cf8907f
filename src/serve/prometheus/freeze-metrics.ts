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
  yield* rows("freeze_result", "gauge", "How the latest freeze took each meter.", meters, ({ config }, name) => {
    // A newer freeze may come in mid-reply.
    const method = freezer.history.latest?.methodOf(config.id);
    return method ? metric(name, `${label("meter", config.id)},method="${method}"`, 1) : "";
  });
}
