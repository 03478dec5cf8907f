import type { BusConfig, Config } from "../../../config/config.ts";
import { JsonReader } from "../../../config/json-reader.ts";
import { endpointOfPort } from "../../../platform/serial.ts";
import { InputError } from "../../../util/errors.ts";
import { TextReader } from "../../../util/text-reader.ts";
import type { Parts } from "../../parts.ts";
import type { About } from "./about.ts";

// How another gateway's configuration is made to fit this one.

type Site = Parts<"config" | "platform">;

/** By bus name. */
export type Ports = ReadonlyMap<string, string>;

function isSerial({ protocol, port }: BusConfig): boolean {
  return protocol !== "pulse" && protocol !== "lon" && !endpointOfPort(port);
}

function boardPortFor({ protocol }: BusConfig): string {
  return protocol === "mbus" ? "mbus" : "rs485";
}

/** Undefined where only the user can know. */
export function usualPort({ config, platform }: Site, about: About, bus: BusConfig): string | undefined {
  const own = config.buses.find(({ name, protocol }) => name === bus.name && protocol === bus.protocol);
  if (own && !bus.channel) return own.port;
  const { board } = platform;
  if (!isSerial(bus) || (board?.traits.ports ?? platform.ports)?.includes(bus.port)) return bus.port;
  if (!board) return about.board ? undefined : bus.port;
  const port = boardPortFor(bus);
  const isRival = (other: BusConfig): boolean => other !== bus && isSerial(other) && boardPortFor(other) === port;
  return board.traits.ports.includes(port) && !about.buses.some(isRival) ? port : undefined;
}

/** Every bus's port. `text` is the user's choice, as JSON. */
export function chosenPorts(site: Site, about: About, text = "{}"): Ports {
  const ports = new Map<string, string>();
  const json = new JsonReader(new TextReader(site.platform.encode(text)));
  json.object("ports", (name) => {
    if (!about.buses.some((bus) => bus.name === name)) {
      const names = about.buses.map((bus) => bus.name).join(", ");
      throw new InputError(`ports: the backup has no bus "${name}"; its buses are: ${names}`);
    }
    ports.set(name, json.scalar(`ports.${name}`) ?? "");
  });
  json.end();
  for (const bus of about.buses) {
    const port = ports.get(bus.name) || usualPort(site, about, bus);
    if (!port) throw new InputError(`bus "${bus.name}" was on the port ${bus.port}; say which port it has here`);
    ports.set(bus.name, port);
  }
  return ports;
}

/** `restored` has just been parsed over `own`. The ways to reach this gateway stay as they are. */
export function fitted(restored: Config, own: Config, ports: Ports, isBoard: boolean): Config {
  const onItsPort = (bus: BusConfig): BusConfig => {
    const port = ports.get(bus.name) ?? bus.port;
    // A LonWorks bus's port is its address in the channel, which the routers know.
    if (bus.channel) return bus;
    if (port === bus.port && !(isBoard && bus.rts)) return bus;
    // In place, unless it is running: on a copy its meters would be made anew, and a board has no heap for a third set.
    const moved = Object.assign(own.buses.includes(bus) ? { ...bus } : bus, { port });
    if (isBoard || endpointOfPort(port)) Reflect.deleteProperty(moved, "rts");
    return moved;
  };
  return {
    ...restored,
    buses: restored.buses.map(onItsPort),
    network: own.network,
    http: { ...own.http, lockReading: restored.http.lockReading || own.http.lockReading },
    modbusTcp: { ...restored.modbusTcp, host: own.modbusTcp.host, port: own.modbusTcp.port },
  };
}
