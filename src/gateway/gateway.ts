import type { Config } from "../config/config.ts";
import type { Platform } from "../platform/platform.ts";
import type { Access } from "../serve/api/access.ts";
import type { BacnetIp } from "../serve/bacnet-ip/service.ts";
import type { MqttService } from "../serve/mqtt/service.ts";
import type { GatewayParts } from "../serve/parts.ts";
import type { PassThrough } from "../serve/pass-through/service.ts";
import { type GatewayOptions, RunningGateway } from "./running.ts";

export type { GatewayOptions };

export interface Gateway extends GatewayParts {
  readonly mqtt: MqttService | undefined;
  readonly bacnetIp?: BacnetIp;
  readonly passThroughs: readonly PassThrough[];
  readonly access: Access;
  readonly httpPort: number;
  readonly modbusPort: number;
  /** Gives the freeze's wall time. Throws a FreezeRefused. */
  requestFreeze(): number;
  stop(): void;
}

/** Wires a configuration and a platform into a running gateway. It fails only if a TCP port cannot be had. */
export async function startGateway(
  config: Config,
  platform: Platform,
  options: GatewayOptions = {},
): Promise<Gateway> {
  const gateway = new RunningGateway(config, platform, options);
  await gateway.start();
  return gateway;
}
