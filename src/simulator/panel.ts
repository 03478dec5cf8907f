import type { Config, MeterConfig } from "../config/config.ts";
import { dismissalBit } from "../config/dismissed.ts";
import { type Clock, EARLIEST_WALL_MS } from "../platform/clock.ts";
import type { BindDatagrams } from "../platform/network.ts";
import type { OpenPulseInput } from "../platform/pulse.ts";
import { isModbusTcp, type OpenSerial } from "../platform/serial.ts";
import { endpointText } from "../protocols/lon/addresses.ts";
import { constant } from "../util/constant.ts";
import { BacnetDevice } from "./bacnet-device.ts";
import type { Device } from "./device.ts";
import { IE38_PRODUCTS, Ie38Relative } from "./ie38-relative.ts";
import { Ie38md } from "./ie38md.ts";
import { Iem3x5x } from "./iem3x5x.ts";
import { Iem3x65 } from "./iem3x65.ts";
import { Iem3x75 } from "./iem3x75.ts";
import { Load, Solar } from "./load.ts";
import { LonDevice } from "./lon-device.ts";
import { LonRouter } from "./lon-router.ts";
import { HeatMeter, Ie38mm, Iem3x35, Le03mbCt } from "./mbus-meters.ts";
import { ProfileDevice } from "./profile-device.ts";
import { PulseMeter } from "./pulse-meter.ts";
import { Ring } from "./ring.ts";
import { TcpGateway } from "./tcp-gateway.ts";
import { Wire } from "./wire.ts";

export type Medium = Wire | Ring | TcpGateway;

type DeviceClass = new (...parts: ConstructorParameters<typeof Device>) => Device;

const DEVICES: Readonly<Record<string, DeviceClass>> = constant({
  "le03mb-ct": Le03mbCt,
  iem3x35: Iem3x35,
  iem3x50: Iem3x5x,
  iem3x55: Iem3x5x,
  iem3x65: Iem3x65,
  iem3x75: Iem3x75,
  ie38md: Ie38md,
  ie38mm: Ie38mm,
  mbus: HeatMeter,
  pulse: PulseMeter,
});

function classOf({ model }: MeterConfig): DeviceClass {
  const id = (model.protocol === "mbus" && model.profile?.basedOn) || model.id;
  return "rows" in model ? ProfileDevice : IE38_PRODUCTS[model.id] ? Ie38Relative : DEVICES[id];
}

/** A Lehmer generator: 0..1. */
function seededRandom(seed: number): () => number {
  let state = 1 + ((seed * 7919) % 2_147_483_646);
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** A generator with no meters below it is a set of solar panels. */
function loadOf({ id, dismissed = 0 }: MeterConfig, { meters }: Config, random: () => number): Load {
  const [meanW, periodMs] = [1000 + 4000 * random(), 60_000 + 240_000 * random()];
  const isSolar = dismissed & dismissalBit("generator") && !meters.some(({ parent }) => parent === id);
  return isSolar ? new Solar(2 * meanW) : new Load(meanW, periodMs);
}

function found<T>(map: Map<string, T>, name: string): T {
  const value = map.get(name);
  if (!value) throw new Error(`the simulated panel has no ${name}`);
  return value;
}

/** A configuration's meters, on their buses. A parent measures its own load and its children's. */
export class SimulatedPanel {
  private readonly devices = new Map<string, Device>();
  private readonly wires = new Map<string, Wire>();
  private readonly gateways = new Map<string, TcpGateway>();
  private readonly rings = new Map<string, Ring>();
  private readonly routers = new Map<string, LonRouter>();

  constructor(
    private readonly config: Config,
    private readonly clock: Clock,
    { seed }: { seed: number },
  ) {
    const random = seededRandom(seed);
    const offsetMs = (clock.wallMs() ?? EARLIEST_WALL_MS) - clock.monotonicMs();
    const loads = new Map(config.meters.map((meter) => [meter.id, loadOf(meter, config, random)]));
    for (const meter of config.meters) {
      const load = found(loads, meter.id);
      if (meter.parent) found(loads, meter.parent).parts.push(load);
      this.devices.set(meter.id, new (classOf(meter))(meter, load, () => offsetMs + clock.monotonicMs()));
    }
    for (const bus of config.buses) {
      const own = [...this.devices.values()].filter((device) => device.config.bus === bus);
      const masters = own.filter((device) => device instanceof BacnetDevice);
      if (bus.protocol === "bacnet") this.rings.set(bus.name, new Ring(bus, masters, clock, random));
      else if (bus.channel)
        this.routers.set(
          bus.name,
          new LonRouter(
            bus.channel,
            own.filter((device) => device instanceof LonDevice),
            clock,
          ),
        );
      else if (bus.protocol !== "pulse") this.wires.set(bus.name, new Wire(bus, own, clock, random));
      if (isModbusTcp(bus.port)) this.gateways.set(bus.name, new TcpGateway(this.wire(bus.name), clock));
    }
  }

  readonly openSerial: OpenSerial = async (name, settings, listener) =>
    this.medium(this.config.buses.find(({ port }) => port === name)?.name ?? name).open(settings, listener);

  readonly openPulseInput: OpenPulseInput = (name) => {
    const meter = [...this.devices.values()].find(({ config }) => config.pulse?.input === name);
    if (!(meter instanceof PulseMeter)) throw new Error("the simulated panel has no meter there");
    return meter.connect(this.clock);
  };

  /** UDP on which the LonWorks buses' ports lead to their simulated routers. Other ports are left to `network`. */
  datagramsOver(network?: BindDatagrams): BindDatagrams {
    return (endpoint, onDatagram) => {
      const router = [...this.routers.values()].find(
        ({ channel }) => endpointText(channel.own) === endpointText(endpoint),
      );
      return (
        (router?.bind ?? network)?.(endpoint, onDatagram) ??
        Promise.reject(new Error("the simulated panel has no router there"))
      );
    };
  }

  router(busName: string): LonRouter {
    return found(this.routers, busName);
  }

  meter(id: string): Device {
    return found(this.devices, id);
  }

  wire(busName: string): Wire {
    return found(this.wires, busName);
  }

  /** A BACnet bus's wire. */
  ring(busName: string): Ring {
    return found(this.rings, busName);
  }

  /** What stands before a Modbus TCP bus's wire. */
  gateway(busName: string): TcpGateway {
    return found(this.gateways, busName);
  }

  medium(busName: string): Medium {
    return this.gateways.get(busName) ?? this.rings.get(busName) ?? this.wire(busName);
  }
}
