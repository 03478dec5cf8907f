import type { Bus } from "../../live/polling/bus.ts";
import { WIDTHS } from "../../live/readings/cells.ts";
import type { Layout } from "../../live/readings/layout.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { ALARM_KINDS } from "../../meters/shared/alarms.ts";
import { constant } from "../../util/constant.ts";
import { VERSION } from "../../util/version.ts";
import { sampleLines } from "../formats/cell-text.ts";
import type { HttpResponse } from "../http/message.ts";
import type { MqttService } from "../mqtt/service.ts";
import type { Parts } from "../parts.ts";
import { FAMILIES, type Family, type MetricType } from "./families.ts";
import { freezeMetrics } from "./freeze-metrics.ts";
import { header, label, metric, PREFIX, rows, single } from "./text.ts";

export type MetricsSite = Parts<
  "config" | "platform" | "startedAtMs" | "safeMode" | "meters" | "buses" | "freezer"
> & { readonly mqtt: Pick<MqttService, "status"> | undefined };

const CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";
const QUALITIES = constant(["good", "stale", "waiting"]);

const BUS_METRICS = constant<[name: string, type: MetricType, help: string, read: (bus: Bus) => number][]>([
  ["load_ratio", "gauge", "The share of the last minute that the line was busy.", ({ load }) => load],
  ["port_up", "gauge", "Whether the port works.", ({ reader }) => Number(reader.line.portError === undefined)],
  ["requests_total", "counter", "Requests sent.", ({ reader }) => reader.line.counts.requests],
  ["timeouts_total", "counter", "Requests that met silence.", ({ reader }) => reader.line.counts.timeouts],
  [
    "garbled_total",
    "counter",
    "Requests that got bytes, but no valid reply.",
    ({ reader }) => reader.line.counts.garbled,
  ],
  ["refusals_total", "counter", "Requests that a meter refused.", ({ reader }) => reader.line.counts.refusals],
  [
    "port_failures_total",
    "counter",
    "Times that the port failed.",
    ({ reader }) => reader.line.counts.portFailures,
  ],
]);

function meterLabel({ config }: Meter): string {
  return label("meter", config.id);
}

function* gatewayMetrics({ config, platform, startedAtMs, safeMode }: MetricsSite): Generator<string> {
  const { clock } = platform;
  yield header("info", "gauge", "The gateway's name and version.");
  yield metric("info", `${label("name", config.name)},${label("version", VERSION)}`, 1);
  yield single(
    "uptime_seconds",
    "gauge",
    "Time since the start.",
    Math.floor((clock.monotonicMs() - startedAtMs) / 1000),
  );
  yield single(
    "clock_set",
    "gauge",
    "Whether the clock is set, which freezes need.",
    Number(clock.wallMs() !== undefined),
  );
  yield single("safe_mode", "gauge", "Whether the gateway is in safe mode.", Number(safeMode !== undefined));
  // A board collects its garbage to measure its memory, which is a turn's work.
  yield "";
  const memory = platform.memory();
  yield "";
  for (const [key, value] of Object.entries(memory)) {
    const words = Array.from(key, (letter) =>
      letter >= "A" && letter <= "Z" ? `_${letter.toLowerCase()}` : letter,
    ).join("");
    yield single(`memory_${words}`, "gauge", `The platform's ${words.replaceAll("_", " ")}.`, value);
  }
}

function* mqttMetrics({ mqtt }: MetricsSite): Generator<string> {
  if (!mqtt) return;
  const { connected, connections, messages, freezesSent, freezesWaiting } = mqtt.status();
  yield single("mqtt_connected", "gauge", "Whether the broker is connected.", Number(connected));
  yield single("mqtt_connections_total", "counter", "Connections that the broker accepted.", connections);
  yield single("mqtt_messages_total", "counter", "Messages sent.", messages);
  yield single("mqtt_freezes_total", "counter", "Freezes that the broker acknowledged.", freezesSent);
  yield single("mqtt_freezes_waiting", "gauge", "Freezes that it has not acknowledged yet.", freezesWaiting);
}

function* busMetrics(buses: readonly Bus[]): Generator<string> {
  for (const [name, type, help, read] of BUS_METRICS) {
    yield* rows(`bus_${name}`, type, help, buses, (bus, full) =>
      metric(full, label("bus", bus.config.name), read(bus)),
    );
  }
}

function* stateMetrics({ platform: { clock } }: MetricsSite, meters: readonly Meter[]): Generator<string> {
  yield* rows("meter_info", "gauge", "What each meter is.", meters, (meter, name) => {
    const { model, bus, parent = "", name: title = "" } = meter.config;
    const facts = [label("name", title), label("model", model.id), label("bus", bus.name), label("parent", parent)];
    return metric(name, `${meterLabel(meter)},${facts.join(",")},${label("serial", meter.serial ?? "")}`, 1);
  });
  yield* rows("meter_quality", "gauge", "1 for the quality that the meter has.", meters, (meter, name) => {
    const own = meter.quality(clock.monotonicMs());
    const start = `${PREFIX}${name}{${meterLabel(meter)},quality="`;
    return QUALITIES.map((quality) => start + quality + (quality === own ? '"} 1\n' : '"} 0\n')).join("");
  });
  yield* rows("meter_age_seconds", "gauge", "The age of the latest reading.", meters, (meter, name) =>
    metric(name, meterLabel(meter), Math.round(meter.ageMs(clock.monotonicMs())) / 1000),
  );
  yield* rows(
    "meter_alarm",
    "gauge",
    "Present while a good meter has an alarm of this kind.",
    meters,
    (meter, name) => {
      const nowMs = clock.monotonicMs();
      const bits = meter.quality(nowMs) === "good" ? meter.alarmBits(nowMs) : 0;
      if (bits === 0) return "";
      const raised = ALARM_KINDS.filter((_, bit) => bits & (1 << bit));
      return raised.map((kind) => metric(name, `${meterLabel(meter)},kind="${kind}"`, 1)).join("");
    },
  );
}

function valueRows(
  { platform: { clock } }: MetricsSite,
  meters: readonly Meter[],
  family: Family,
): Generator<string> {
  const { ids, labels, factor } = family;
  const name = PREFIX + family.name;
  return rows(family.name, family.type, family.help, meters, (meter) => {
    const { layout } = meter;
    if (!layout) return "";
    const lines = sampleLines(
      layout.places,
      WIDTHS,
      layout.cells,
      meter.row,
      ids,
      labels,
      name,
      meter.config.id,
      factor,
    );
    // The quality is looked at for each metric, as a slow client may take long over the reply.
    return lines !== "" && meter.quality(clock.monotonicMs()) === "good" ? lines : "";
  });
}

function* valueMetrics(site: MetricsSite, meters: readonly Meter[]): Generator<string> {
  const layouts: Layout[] = [];
  for (const { layout } of meters) if (layout && !layouts.includes(layout)) layouts.push(layout);
  for (let at = 0; at < FAMILIES.length; at++) {
    const { ids } = FAMILIES[at];
    if (layouts.some((layout) => layout.hasAny(ids))) yield* valueRows(site, meters, FAMILIES[at]);
  }
}

function* metrics(site: MetricsSite): Generator<string> {
  // Kept, since a change of the configuration in mid-reply must not repeat a line.
  const { meters, buses } = site;
  yield* gatewayMetrics(site);
  yield* mqttMetrics(site);
  yield* busMetrics(buses);
  yield* freezeMetrics(site);
  yield* stateMetrics(site, meters);
  yield* valueMetrics(site, meters);
}

export function metricsResponse(site: MetricsSite): HttpResponse {
  return { status: 200, type: CONTENT_TYPE, body: metrics(site) };
}
