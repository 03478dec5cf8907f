import type { MeterConfig } from "../../config/config.ts";
import { BILLABLE } from "../../meters/shared/counters.ts";

// A source is a meter as it was read. The ledger keeps hashes of its parts, as it only has to tell that they changed.

const HASH_MASK = 0xffffff;

/** FNV-1a in 24 bits. 0 only for no text. */
export function sourceHash(text: string | undefined): number {
  if (!text) return 0;
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return ((hash >>> 24) ^ hash) & HASH_MASK || 1;
}

/** A bus counts by its port, so that renaming it changes nothing. */
export function placeOf({ model, bus, address, secondary, pulse }: MeterConfig): number {
  return sourceHash(`${model.id} ${bus.port} ${pulse?.input ?? secondary ?? address}`);
}

/** What the configuration makes of a counter's counts. */
export function basisOf(config: MeterConfig, id: number): number {
  const { model, pulse } = config;
  return sourceHash(pulse ? `${pulse.pulses} ${pulse.start}` : model.counterFacts?.(id, config)?.key);
}

/** Whether a change of the configuration leaves a meter's account and source as they were. */
export function isReadAlike(one: MeterConfig, other: MeterConfig): boolean {
  const isAlike = one.id === other.id && one.model === other.model && one.bill === other.bill;
  return (
    isAlike && placeOf(one) === placeOf(other) && BILLABLE.every((id) => basisOf(one, id) === basisOf(other, id))
  );
}
