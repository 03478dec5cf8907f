import type { Config } from "../config/config.ts";
import type { BoardTraits } from "../platform/board.ts";
import { endpointOfPort } from "../platform/serial.ts";
import { WITH_BACNET_IP } from "../util/built-with.ts";
import { InputError } from "../util/errors.ts";

const OWN_ROWS_PER_METER = 4;

/** Refuses a configuration that is valid, but not on this board. */
export function checkBoardLimits(
  { meters, buses, http, modbusTcp, bacnetIp, modbusMap }: Config,
  board: BoardTraits,
  maxClients: number,
): void {
  if (meters.length > board.maxMeters) {
    throw new InputError(
      `meters: ${meters.length} are more than the ${board.maxMeters} that this board's memory holds`,
    );
  }
  const mostRows = OWN_ROWS_PER_METER * board.maxMeters;
  if (modbusMap && modbusMap.length > mostRows)
    throw new InputError(
      `modbusMap: ${modbusMap.length} rows are more than the ${mostRows} that this board's memory holds`,
    );
  for (const { id, pulse } of meters) {
    if (pulse && !board.inputs.includes(pulse.input)) {
      const inputs = board.inputs.join(", ") || "none";
      throw new InputError(`meter "${id}": this board has no input "${pulse.input}"; its inputs are: ${inputs}`);
    }
  }
  for (const { name, port, protocol, rts } of buses) {
    if (rts) throw new InputError(`buses.${name}.rts: a board switches the direction itself; remove this key`);
    if (
      protocol !== "pulse" &&
      protocol !== "lon" &&
      !board.ports.includes(port) &&
      (protocol === "bacnet" || !endpointOfPort(port))
    ) {
      throw new InputError(
        `buses.${name}.port: this board has no "${port}"; its ports are: ${board.ports.join(", ")}`,
      );
    }
  }
  if (buses.filter(({ port }) => endpointOfPort(port)).length > maxClients / 2)
    throw new InputError(`buses: this board has connections for at most ${maxClients / 2} buses on the network`);
  if (bacnetIp && !WITH_BACNET_IP)
    throw new InputError("bacnetIp: this board has no room for BACnet/IP; it needs an ESP32-S3 board, or Linux");
  if (bacnetIp?.port === 0) throw new InputError("bacnetIp.port: a board needs a fixed port");
  if (http.port === 0 || modbusTcp.port === 0)
    throw new InputError("a board needs fixed ports for http and modbusTcp");
}
