import { Freezer } from "./billing/freezer.ts";
import type { Config } from "./config/config.ts";
import type { Platform } from "./platform/platform.ts";
import { Bus } from "./polling/bus.ts";
import { Meter } from "./readings/meter.ts";
import { answer } from "./serve/http/routes.ts";
import { serveHttp } from "./serve/http/server.ts";
import { RegisterMap } from "./serve/modbus-tcp/register-map.ts";
import { serveModbusTcp } from "./serve/modbus-tcp/server.ts";
import type { Site } from "./serve/site.ts";

export interface Gateway extends Site {
  readonly httpPort: number;
  readonly modbusPort: number;
  /** Gives the freeze's wall time. Throws a FreezeRefused. */
  requestFreeze(): number;
  stop(): void;
}

/** Wires a configuration and a platform into a running gateway. It fails only if a TCP port cannot be had. */
export async function startGateway(config: Config, platform: Platform): Promise<Gateway> {
  const meters = config.meters.map((meter) => new Meter(meter));
  const buses = config.buses.map((bus) => {
    const own = meters.filter((meter) => meter.config.bus === bus);
    return new Bus(bus, own, platform);
  });
  const freezer = new Freezer(platform.clock, meters, buses, config.freezeEveryMs);
  const site: Site = { config, platform, startedAtMs: platform.clock.monotonicMs(), meters, buses, freezer };

  const map = new RegisterMap(site);
  const http = await serveHttp(platform, config.http, (request) => answer(site, request));
  const modbus = await serveModbusTcp(platform, config.modbusTcp, map.read.bind(map)).catch((error: unknown) => {
    http.close();
    throw error;
  });
  for (const bus of buses) bus.start();
  freezer.start();

  return {
    ...site,
    httpPort: http.port,
    modbusPort: modbus.port,
    requestFreeze: () => freezer.request(),
    stop() {
      freezer.stop();
      for (const bus of buses) bus.stop();
      http.close();
      modbus.close();
    },
  };
}
