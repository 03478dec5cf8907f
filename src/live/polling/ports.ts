import type { BusConfig } from "../../config/config.ts";
import type { Platform } from "../../platform/platform.ts";
import { endpointOfPort, isModbusTcp, type OpenSerial } from "../../platform/serial.ts";
import { openSocketPort } from "../../platform/socket-port.ts";
import { openModbusTcp } from "../../protocols/modbus/tcp-port.ts";

/** How a bus opens its port. To the platform, a Modbus TCP connection is a stream of bytes like a serial server's. */
export function portOpener({ port, rts }: BusConfig, { openSerial, connect }: Platform): OpenSerial {
  const endpoint = endpointOfPort(port);
  if (!endpoint) return rts ? (name, settings, listener) => openSerial(name, settings, listener, rts) : openSerial;
  const open: OpenSerial = connect ? (_name, _settings, own) => openSocketPort(connect, endpoint, own) : openSerial;
  if (!isModbusTcp(port)) return open;
  return (name, settings, listener) => openModbusTcp((own) => open(name, settings, own), listener);
}
