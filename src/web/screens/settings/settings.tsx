import type { ComponentType } from "preact";
import { link } from "../../client/route.ts";
import type { Config } from "../../client/shapes.ts";
import { useConfig } from "../../client/site.ts";
import { Loaded, Screen, Tabs } from "../../parts/surfaces.tsx";
import { Access } from "./access.tsx";
import { Backup } from "./backup.tsx";
import { BacnetIp } from "./bacnet-ip.tsx";
import { General } from "./general.tsx";
import { Update } from "./maintenance.tsx";
import { ModbusTcp, PassThrough } from "./modbus.tsx";
import { Mqtt } from "./mqtt.tsx";
import { Network } from "./network.tsx";

const TABS: [path: string, label: string, ComponentType<{ config: Config }>][] = [
  ["general", "Site and time", General],
  ["network", "Network", Network],
  ["modbus", "Modbus TCP", ModbusTcp],
  ["bacnet", "BACnet/IP", BacnetIp],
  ["mqtt", "MQTT", Mqtt],
  ["pass-through", "Pass-through", PassThrough],
  ["access", "Access", Access],
  ["backup", "Backup", Backup],
  ["update", "Update", Update],
];

export function Settings({ tab }: { tab?: string }) {
  const [current, , Tab] = TABS.find(([path]) => path === tab) ?? TABS[0];
  return (
    <Screen title="Settings">
      <Tabs
        tabs={TABS.map(([path, label]) => [label, link("settings", path)])}
        current={link("settings", current)}
      />
      <Loaded from={useConfig()}>
        {(config) => (
          <div class="columns">
            <Tab config={config} />
          </div>
        )}
      </Loaded>
    </Screen>
  );
}
