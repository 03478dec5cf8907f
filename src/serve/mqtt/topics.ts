import type { MeterConfig } from "../../config/config.ts";
import type { MqttConfig } from "../../config/mqtt.ts";

export const ONLINE = "online";
export const OFFLINE = "offline";

export type MeterTopic = "reading" | "availability" | "alarms" | "info";

export function baseTopic({ prefix, id }: MqttConfig): string {
  return `${prefix}/${id}`;
}

export function gatewayTopic(mqtt: MqttConfig, name: "availability" | "freezes" | "owner"): string {
  return `${baseTopic(mqtt)}/${name}`;
}

export function meterTopic(mqtt: MqttConfig, level: string, name: MeterTopic): string {
  return `${baseTopic(mqtt)}/meters/${level}/${name}`;
}

/** A meter's id, escaped as in a URL, so that it is one level and no wildcard. */
export function levelOf({ id, unit }: MeterConfig): string {
  try {
    return encodeURIComponent(id);
  } catch {
    // Half a surrogate pair has no UTF-8.
    return `%unit${unit}`;
  }
}

export function idAt(level: string): string | undefined {
  try {
    return decodeURIComponent(level);
  } catch {
    return undefined;
  }
}
