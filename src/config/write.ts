import { busJson } from "./buses.ts";
import type { Config } from "./config.ts";
import { freezeJson } from "./freeze.ts";
import { mbusProfilesText } from "./mbus-profiles.ts";
import { meterJson } from "./meters.ts";
import { mqttJson } from "./mqtt.ts";
import { ownMapText } from "./own-map-rows.ts";
import { profilesText } from "./profiles.ts";
import { hashedToken } from "./tokens.ts";

function* indented<T>(items: readonly T[], write: (item: T) => string): Generator<string> {
  for (let index = 0; index < items.length; index++) yield `${index > 0 ? "," : ""}\n    ${write(items[index])}`;
}

function settingsOf(config: Config, withSecrets: boolean): Record<string, unknown> {
  const { network, token, readToken, freezeEveryMs } = config;
  return {
    timezone: config.timezone?.name,
    freeze: freezeJson(freezeEveryMs),
    syncClocks: config.syncClocks,
    http: config.http,
    modbusTcp: config.modbusTcp,
    mqtt: mqttJson(config.mqtt, withSecrets),
    bacnetIp: config.bacnetIp,
    passThrough: config.passThrough,
    network: network && { ...network, password: withSecrets ? network.password : undefined },
    token: withSecrets && token ? hashedToken(token) : undefined,
    readToken: withSecrets && readToken ? hashedToken(readToken) : undefined,
  };
}

/** The text that `parseConfig` reads back as this configuration, a line at a time. Tokens are written as hashes. */
export function* configText(config: Config, withSecrets: boolean): Generator<string> {
  yield `{\n  "version": 1,\n  "name": ${JSON.stringify(config.name)},\n  "buses": {`;
  yield* indented(
    config.buses,
    (bus) => `${JSON.stringify(bus.name)}: ${JSON.stringify(busJson(bus, withSecrets))}`,
  );
  yield "\n  }";
  // Left out while there are none, so that an older firmware can still read the configuration.
  if (config.mbusProfiles?.length) {
    yield ',\n  "mbusProfiles": ';
    yield* mbusProfilesText(config.mbusProfiles);
  }
  yield ',\n  "profiles": ';
  yield* profilesText(config.profiles);
  yield ',\n  "meters": [';
  yield* indented(config.meters, (meter) => JSON.stringify(meterJson(meter)));
  yield "\n  ]";
  if (config.modbusMap) {
    yield ',\n  "modbusMap": ';
    yield* ownMapText(config.modbusMap);
  }
  for (const [key, value] of Object.entries(settingsOf(config, withSecrets))) {
    if (value !== undefined) yield `,\n  "${key}": ${JSON.stringify(value)}`;
  }
  yield "\n}\n";
}
