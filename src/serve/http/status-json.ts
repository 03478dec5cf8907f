import { describeSettings } from "../../platform/serial.ts";
import { roundTo } from "../../util/numbers.ts";
import { VERSION } from "../../version.ts";
import type { Site } from "../site.ts";
import { isoTime } from "./formats.ts";

export function statusJson({ config, platform, startedAtMs, meters, buses, freezer }: Site): string {
  const nowMs = platform.clock.monotonicMs();
  const wallMs = platform.clock.wallMs();
  const qualities = { good: 0, stale: 0, waiting: 0 };
  for (const meter of meters) qualities[meter.quality(nowMs)]++;
  return JSON.stringify({
    name: config.name,
    version: VERSION,
    uptime: Math.floor((nowMs - startedAtMs) / 1000),
    clock: { set: wallMs !== undefined, time: isoTime(wallMs) },
    memory: platform.memory(),
    meters: qualities,
    buses: buses.map(({ config: bus, load, reader: { line } }) => ({
      name: bus.name,
      protocol: bus.protocol,
      port: bus.port,
      line: describeSettings(bus.line),
      load: roundTo(load, 3),
      ...line.counts,
      echo: line.echoes ?? null,
      error: line.portError ?? null,
    })),
    freeze: {
      latest: isoTime(freezer.history.latest?.timeMs),
      running: isoTime(freezer.runningTimeMs),
      next: isoTime(freezer.nextTimeMs),
      skipped: freezer.skipped,
    },
  });
}
