import type { Endpoint } from "../platform/network.ts";
import { constant } from "../util/constant.ts";
import { InputError } from "../util/errors.ts";
import { type ByteSource, TextReader } from "../util/text-reader.ts";
import { readBuses } from "./buses.ts";
import type { BusConfig, Config, MeterConfig } from "./config.ts";
import { JsonReader } from "./json-reader.ts";
import { readMeters, skipMeters } from "./meters.ts";
import { Section } from "./section.ts";

const MAX_BYTES = 256 * 1024;
const DAY_MS = 86_400_000;
const TOP_KEYS = constant(["version", "name", "buses", "meters", "freeze", "http", "modbusTcp", "token"]);
const SECTION_KEYS: Readonly<Record<string, readonly string[] | undefined>> = constant({
  freeze: ["every"],
  http: ["host", "port"],
  modbusTcp: ["host", "port", "wordOrder", "holdLastValues"],
});

function freezeEveryMs(section: Section | undefined): number | undefined {
  const text = section?.text("every");
  if (!section || !text) return undefined;
  const [, count, unit] = /^(\d+) ?(m|min|h|d)$/.exec(text.toLowerCase()) ?? [];
  const everyMs = Number(count) * (unit === "d" ? DAY_MS : unit === "h" ? 3_600_000 : 60_000);
  return DAY_MS % everyMs === 0
    ? everyMs
    : section.fail("every", `"${text}" is not a period that divides a day, such as "15m", "1h" or "1d"`);
}

function endpointOf(section: Section | undefined, defaultPort: number): Endpoint {
  return { host: section?.text("host") ?? "127.0.0.1", port: section?.integer("port", 0, 65535) ?? defaultPort };
}

/** Throws an InputError that names the line, the field and the reason. */
export function parseConfig(source: ByteSource): Config {
  if (source.length > MAX_BYTES) throw new InputError(`the configuration is larger than ${MAX_BYTES / 1024} KB`);
  const sections = new Map<string, Section>();
  let buses: BusConfig[] | undefined;
  let meters: MeterConfig[] | undefined;
  const pass = (): Section => {
    const json = new JsonReader(new TextReader(source));
    const section = new Section(json, "", TOP_KEYS, (key) => {
      const keys = SECTION_KEYS[key];
      if (keys) sections.set(key, new Section(json, key, keys));
      else if (key === "buses") {
        const read = readBuses(json);
        buses ??= read;
      } else if (key !== "meters") return false;
      else if (buses) meters = readMeters(json, buses);
      else skipMeters(json);
      return true;
    });
    json.end();
    return section;
  };
  const top = pass();
  // Meters that stand before their buses are read in a second pass.
  if (buses && !meters) pass();

  top.choice("version", [1]);
  const modbus = sections.get("modbusTcp");
  const config: Config = {
    name: top.text("name") ?? "metergate",
    buses: buses ?? top.missing("buses"),
    meters: meters ?? top.missing("meters"),
    freezeEveryMs: freezeEveryMs(sections.get("freeze")),
    http: endpointOf(sections.get("http"), 8080),
    modbusTcp: {
      ...endpointOf(modbus, 5020),
      wordOrder: modbus?.choice("wordOrder", ["high-first", "low-first"] as const) ?? "high-first",
      holdLastValues: modbus?.choice("holdLastValues", [true, false]) ?? false,
    },
    token: top.text("token"),
  };
  const { http, modbusTcp } = config;
  if (http.port !== 0 && http.port === modbusTcp.port && http.host === modbusTcp.host) {
    top.fail("modbusTcp.port", `http has the port ${http.port} too`);
  }
  return config;
}
