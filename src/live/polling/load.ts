import type { BusConfig, Config, MeterConfig } from "../../config/config.ts";
import type { Scope } from "../../meters/shared/model.ts";
import { characterMs } from "../../platform/serial.ts";
import { REPLY_BYTES_PER_VALUE, REQUEST_BYTES_PER_VALUE } from "../../protocols/bacnet/services.ts";
import { clamp } from "../../util/numbers.ts";

const SLOW_PERIOD_MS = 60_000;
const MAX_POLLS_PER_FULL_READ = 12;
/** The request, the gap before it and the meter's delay. */
const MBUS_EXCHANGE_CHARACTERS = 10;
const MBUS_DELAY_MS = 50;
const MBUS_SELECTION_BYTES = 12;
/** The frames around a request and its reply; the meter's delay, and a wait for the token in a small ring. */
const BACNET_EXCHANGE_BYTES = 31;
const BACNET_DELAY_MS = 60;
/** Through a router and over TP/FT-10, and back. */
const LON_EXCHANGE_MS = 25;
const PULSE_READ_MS = 1;

/** Every so many polls take the identity and the slow-changing data too. */
export function pollsPerFullRead({ everyMs }: MeterConfig): number {
  return clamp(Math.floor(SLOW_PERIOD_MS / everyMs), 1, MAX_POLLS_PER_FULL_READ);
}

/** Counters that are billed by choice may come only with the slow-changing data. */
export function freezeScopeOf({ bill }: MeterConfig): Scope {
  return bill ? "all" : "billed";
}

export function estimateMs({ model, line, secondary }: MeterConfig, scope: Scope): number {
  if (model.protocol === "modbus") return model.estimateMs(line, scope);
  if (model.protocol === "pulse") return PULSE_READ_MS;
  if (model.protocol === "lon") return model.requests[scope] * LON_EXCHANGE_MS;
  if (model.protocol === "bacnet") {
    return model.valuesPerRequest[scope].reduce((totalMs, values) => {
      const bytes = BACNET_EXCHANGE_BYTES + values * (REQUEST_BYTES_PER_VALUE + REPLY_BYTES_PER_VALUE);
      return totalMs + BACNET_DELAY_MS + bytes * characterMs(line);
    }, 0);
  }
  return [secondary ? MBUS_SELECTION_BYTES : 0, ...model.telegramBytes[scope]].reduce(
    (totalMs, bytes) => totalMs + MBUS_DELAY_MS + (MBUS_EXCHANGE_CHARACTERS + bytes) * characterMs(line),
    0,
  );
}

/** The share of its time that a bus is expected to be busy with polls and scheduled freezes; 1 is full. */
export function expectedLoad(config: Config, bus: BusConfig): number {
  let load = 0;
  for (const meter of config.meters) {
    if (meter.bus !== bus) continue;
    const polls = pollsPerFullRead(meter);
    load += (estimateMs(meter, "all") + (polls - 1) * estimateMs(meter, "live")) / polls / meter.everyMs;
    if (config.freezeEveryMs && !meter.freezeEveryMs)
      load += (2 * estimateMs(meter, freezeScopeOf(meter))) / config.freezeEveryMs;
  }
  return load;
}
