import type { MqttConfig } from "../../config/mqtt.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { isCounter, QUANTITIES } from "../../meters/quantities.ts";
import { constant } from "../../util/constant.ts";
import { VERSION } from "../../util/version.ts";
import { gatewayTopic, levelOf, meterTopic } from "./topics.ts";

/** An entity is a quantity's id, or this. */
export const ALARM_ENTITY = QUANTITIES.length;
export const ENTITY_COUNT = ALARM_ENTITY + 1;

/** By our unit: the device class, and the unit where Home Assistant spells it otherwise. */
const CLASSES: Readonly<Record<string, readonly [deviceClass: string | undefined, unit?: string] | undefined>> =
  constant({
    Wh: ["energy"],
    varh: ["reactive_energy"],
    W: ["power"],
    var: ["reactive_power"],
    VA: ["apparent_power"],
    V: ["voltage"],
    A: ["current"],
    Hz: ["frequency"],
    s: ["duration"],
    // Its class is the meter's medium.
    m3: [undefined, "m³"],
    "m3/h": ["volume_flow_rate", "m³/h"],
    kg: ["weight"],
    "°C": ["temperature"],
    bar: ["pressure"],
  });
/** The other entities are there too, but disabled, so that they do not fill Home Assistant's database. */
const ENABLED = constant(
  `energy_import energy_export heat_energy cooling_energy volume mass power power_l1 power_l2 power_l3 power_factor
  voltage voltage_l1 voltage_l2 voltage_l3 current current_l1 current_l2 current_l3 frequency heat_power volume_flow
  temperature_flow temperature_return temperature_external humidity heat_cost_allocation`.split(/\s+/),
);

/** Home Assistant's energy dashboard takes the first two, each in its own place. */
const VOLUME_CLASSES = constant({ water: "water", gas: "gas", other: "volume" });
const READINGS_UNTIL_EXPIRY = 3;
/** A full board's round of all meters may take much longer than `every`. */
const EXPIRY_MARGIN_S = 60;

function nameOf(entity: number): string {
  return entity === ALARM_ENTITY ? "alarm" : QUANTITIES[entity].name;
}

/** Without the signs that a level may have, in the few characters that an id may have. No two meters get the same one. */
function deviceId({ id }: MqttConfig, level: string): string {
  let escaped = level;
  // The underscore goes first, as the others bring new ones.
  for (const sign of "_%.!~*'()") {
    if (level.includes(sign)) escaped = escaped.replaceAll(sign, `_${sign.charCodeAt(0).toString(16)}`);
  }
  return `metergate_${id}__${escaped}`;
}

export function isEntity(entity: number): boolean {
  return entity === ALARM_ENTITY || QUANTITIES[entity].kind !== "flags";
}

export function discoveryTopic(mqtt: MqttConfig, level: string, entity: number): string {
  const component = entity === ALARM_ENTITY ? "binary_sensor" : "sensor";
  return `${mqtt.discoveryPrefix}/${component}/${deviceId(mqtt, level)}/${nameOf(entity)}/config`;
}

function deviceClassOf(name: string, unit: string): string | undefined {
  if (name.startsWith("power_factor")) return "power_factor";
  return name === "humidity" ? name : CLASSES[unit]?.[0];
}

function stateClassOf(id: number): string | undefined {
  const { kind, unit, name } = QUANTITIES[id];
  if (isCounter(id)) return "total_increasing";
  // A net total may fall. Tariffs and switches are states, whose mean says nothing.
  if (kind === "exact") return "total";
  return unit !== "1" || deviceClassOf(name, unit) ? "measurement" : undefined;
}

function sensorOf(id: number): object {
  const { name, unit } = QUANTITIES[id];
  const words = name.replaceAll("_", " ").replace(/\b(thd|io|l[ln]|[lnt]\d*)\b/g, (word) => word.toUpperCase());
  return {
    name: words[0].toUpperCase() + words.slice(1),
    // In Jinja, value_json.values would be the dictionary's method. An absent value shows as unknown.
    value_template: `{{ value_json['values'].get('${name}') }}`,
    device_class: deviceClassOf(name, unit),
    state_class: stateClassOf(id),
    unit_of_measurement: unit === "1" || unit === "" ? undefined : (CLASSES[unit]?.[1] ?? unit),
    enabled_by_default: ENABLED.includes(name),
  };
}

const ALARM_SENSOR = constant({
  name: "Alarm",
  value_template: "{{ 'ON' if value_json.alarms else 'OFF' }}",
  device_class: "problem",
  entity_category: "diagnostic",
});

/** By entity, the members that are the same for every meter. Made ahead, as a board is slow at it. */
const FIXED_MEMBERS: readonly string[] = constant(
  [...QUANTITIES.map((_, id) => sensorOf(id)), ALARM_SENSOR].map((sensor) =>
    JSON.stringify({
      ...sensor,
      availability_mode: "all",
      origin: { name: "metergate", sw_version: VERSION },
    }).slice(1, -1),
  ),
);

export function discoveryJson(mqtt: MqttConfig, { config, serial, medium }: Meter, entity: number): string {
  const isAlarm = entity === ALARM_ENTITY;
  const level = levelOf(config);
  const device = deviceId(mqtt, level);
  const topic = meterTopic(mqtt, level, isAlarm ? "alarms" : "reading");
  const own = JSON.stringify({
    unique_id: `${device}__${nameOf(entity)}`,
    state_topic: topic,
    json_attributes_topic: isAlarm ? topic : undefined,
    device_class:
      !isAlarm && QUANTITIES[entity].unit === "m3" ? VOLUME_CLASSES[config.medium ?? medium ?? "water"] : undefined,
    // A broker that lost power with the gateway never publishes its will. Alarms are sent only when they change.
    expire_after: isAlarm ? undefined : (READINGS_UNTIL_EXPIRY * mqtt.everyMs) / 1000 + EXPIRY_MARGIN_S,
    availability: [
      { topic: gatewayTopic(mqtt, "availability") },
      { topic: meterTopic(mqtt, level, "availability") },
    ],
    device: {
      identifiers: [device],
      name: config.name ?? config.id,
      model: config.model.title,
      serial_number: serial,
    },
  });
  return `{${FIXED_MEMBERS[entity]},${own.slice(1)}`;
}
