import { endpointOfPort, isModbusTcp, type LineSettings, NO_LINE, sameSettings } from "../platform/serial.ts";
import { MAX_MASTER_ADDRESS } from "../protocols/bacnet/mstp-frame.ts";
import { ANY_DEVICE } from "../protocols/bacnet/protocol.ts";
import type { Station } from "../protocols/bacnet/station.ts";
import { WITH_LON } from "../util/built-with.ts";
import { constant } from "../util/constant.ts";
import { sameMembers } from "../util/same.ts";
import type { BusConfig } from "./config.ts";
import type { JsonReader } from "./json-reader.ts";
import { channelJson, channelOf, portOf, readInterfaces } from "./lon.ts";
import { Section } from "./section.ts";

export const LINE_KEYS = constant(["baud", "parity", "stopBits"]);
const STATION_KEYS = constant(["mac", "maxMaster", "device"]);
const PORT_KEYS = constant(["port", ...LINE_KEYS, "timeout", "broadcast", "rts"]);
const CHANNEL_KEYS = constant(["server", "secret", "domain", "subnet", "node"]);
const BUS_KEYS = constant(["protocol", ...PORT_KEYS, ...STATION_KEYS, ...CHANNEL_KEYS, "peers[]", "interfaces"]);
const BAUDS = constant([300, 600, 1200, 2400, 4800, 9600, 14400, 19200, 38400, 57600, 76800, 115200]);
const MSTP_BAUDS = constant([9600, 19200, 38400, 57600, 76800, 115200]);
const MAX_BUSES = 8;
/** With its MAC address added, the gateway's device ID: near the top of the range, where few sites number. */
const FIRST_DEVICE = 4_194_000;

/** A pulse bus has no line; its entry only fills the place. */
const DEFAULT_LINES: Readonly<Record<BusConfig["protocol"], LineSettings>> = constant({
  mbus: { baud: 2400, parity: "even", stopBits: 1 },
  modbus: { baud: 19200, parity: "even", stopBits: 1 },
  bacnet: { baud: 38400, parity: "none", stopBits: 1 },
  lon: NO_LINE,
  pulse: { baud: 9600, parity: "none", stopBits: 1 },
});
/** What stands for the port of the pulse bus. */
const PULSE_PORT = "inputs";

/** The settings that a section states, over `base`. A parity without stop bits means one stop bit. */
export function lineOf(section: Section, base: LineSettings): LineSettings {
  const parity = section.choice("parity", ["none", "even", "odd"] as const);
  return {
    baud: section.choice("baud", BAUDS) ?? base.baud,
    parity: parity ?? base.parity,
    stopBits: section.choice("stopBits", [1, 2] as const) ?? (parity ? 1 : base.stopBits),
  };
}

export function refuseKeys(section: Section, keys: readonly string[], reason: string): void {
  for (const key of keys) if (section.text(key)) section.fail(key, reason);
}

function stationOf(section: Section): Station {
  section.choice("baud", MSTP_BAUDS);
  section.choice("parity", ["none"]);
  section.choice("stopBits", [1]);
  const mac = section.integer("mac", 0, MAX_MASTER_ADDRESS) ?? 0;
  return {
    mac,
    maxMaster: section.integer("maxMaster", Math.max(1, mac), MAX_MASTER_ADDRESS) ?? MAX_MASTER_ADDRESS,
    device: section.integer("device", 0, ANY_DEVICE - 1) ?? FIRST_DEVICE + mac,
  };
}

function timeoutOf(section: Section): number | undefined {
  return section.integer("timeout", 10, 10_000);
}

function readLonBus(
  section: Section,
  name: string,
  interfaces: string[],
  previous: readonly BusConfig[],
): BusConfig {
  if (!WITH_LON)
    return section.fail("protocol", "this board has no room for LonWorks; use an ESP32-S3 board, or Linux");
  refuseKeys(section, [...LINE_KEYS, "rts"], "a lon bus is reached over the network, and has no line settings");
  const oldAt = (port: string) =>
    previous.find((old) => old.port === port) ?? previous.find((old) => old.name === name);
  const channel = channelOf(section, interfaces, (port) => oldAt(port)?.channel);
  return {
    name,
    protocol: "lon",
    port: portOf(channel.own),
    channel,
    line: NO_LINE,
    timeoutMs: timeoutOf(section),
    broadcast: true,
  };
}

function readBus(section: Section, name: string, interfaces: string[], previous: readonly BusConfig[]): BusConfig {
  const protocol =
    section.choice("protocol", ["mbus", "modbus", "bacnet", "lon", "pulse"] as const) ??
    section.missing("protocol");
  if (protocol !== "bacnet") refuseKeys(section, STATION_KEYS, "only a bacnet bus has this");
  if (protocol === "lon") return readLonBus(section, name, interfaces, previous);
  refuseKeys(section, [...CHANNEL_KEYS, "peers"], "only a lon bus has this");
  if (interfaces.length > 0) section.fail("interfaces", "only a lon bus has this");
  if (protocol === "pulse")
    refuseKeys(section, PORT_KEYS, 'a pulse bus has nothing but "protocol"; its meters name their inputs');
  const port = protocol === "pulse" ? PULSE_PORT : (section.text("port") ?? section.missing("port"));
  if (/^(modbus-)?tcp:|:\/\//i.test(port) && !endpointOfPort(port))
    section.fail(
      "port",
      "a serial server is tcp://host:port, and Modbus TCP is modbus-tcp://host or modbus-tcp://host:port",
    );
  if (isModbusTcp(port) && protocol !== "modbus") section.fail("port", "only a modbus bus can be Modbus TCP");
  const rts = section.choice("rts", ["on", "off"] as const);
  if (rts && (protocol !== "modbus" || endpointOfPort(port)))
    section.fail("rts", "only a modbus bus on a serial device has this");
  return {
    name,
    protocol,
    port,
    ...(protocol === "bacnet" && { station: stationOf(section) }),
    line: lineOf(section, DEFAULT_LINES[protocol]),
    timeoutMs: timeoutOf(section),
    // Over TCP, unit 0 is often the far gateway itself.
    broadcast: (section.choice("broadcast", [true, false]) ?? true) && !isModbusTcp(port),
    ...(rts && { rts }),
  };
}

/** The object of `previous` where nothing has changed, so that what runs on it can go on. */
function reused(bus: BusConfig, previous: readonly BusConfig[]): BusConfig {
  const isSame = (old: BusConfig): boolean =>
    sameSettings(old.line, bus.line) &&
    sameMembers(old.station ?? {}, bus.station ?? {}) &&
    sameMembers(old, { ...bus, line: old.line, station: old.station });
  return previous.find(isSame) ?? bus;
}

export function readBuses(json: JsonReader, previous: readonly BusConfig[] = []): BusConfig[] {
  const buses: BusConfig[] = [];
  json.object("buses", (name) => {
    if (buses.length === MAX_BUSES) json.fail(`buses: more than ${MAX_BUSES}`);
    if (buses.some((bus) => bus.name.toLowerCase() === name.toLowerCase())) json.fail(`buses.${name}: given twice`);
    const interfaces: string[] = [];
    const section = new Section(json, `buses.${name}`, BUS_KEYS, (key) => {
      if (key !== "interfaces") return false;
      if (WITH_LON) readInterfaces(json, `buses.${name}.${key}`, interfaces);
      else json.skip();
      return true;
    });
    const bus = readBus(section, name, interfaces, previous);
    const other = buses.find(({ port }) => port === bus.port);
    if (other?.protocol === "pulse") section.fail("protocol", `bus "${other.name}" takes all the pulse meters`);
    if (other) section.fail("port", `bus "${other.name}" has the port ${bus.port} too`);
    buses.push(reused(bus, previous));
  });
  return buses;
}

/** A bus as `readBuses` takes it. */
export function busJson(bus: BusConfig, withSecrets: boolean): object {
  const { protocol, port, line, station, channel, timeoutMs, broadcast, rts } = bus;
  if (WITH_LON && channel) return { protocol, port, ...channelJson(channel, withSecrets), timeout: timeoutMs };
  if (protocol === "pulse") return { protocol };
  return {
    protocol,
    port,
    ...line,
    ...station,
    timeout: timeoutMs,
    broadcast: broadcast || isModbusTcp(port) ? undefined : false,
    rts,
  };
}
