import type { BusConfig } from "../../config/config.ts";
import type { Platform } from "../../platform/platform.ts";
import { isModbusTcp, type OpenSerial } from "../../platform/serial.ts";
import { openModbusTcp } from "../../protocols/modbus/tcp-port.ts";

/** How a bus opens its port. To the platform, a Modbus TCP connection is a stream of bytes like a serial server's. */
export function portOpener({ port, rts }: BusConfig, { openSerial }: Platform): OpenSerial {
  if (isModbusTcp(port))
    return (name, settings, listener) => openModbusTcp((own) => openSerial(name, settings, own), listener);
  return rts ? (name, settings, listener) => openSerial(name, settings, listener, rts) : openSerial;
}
