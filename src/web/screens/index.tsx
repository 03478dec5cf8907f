import type { ComponentChildren } from "preact";
import type { IconName } from "../parts/icon.tsx";
import { Consumption } from "./billing/consumption.tsx";
import { Freezes } from "./billing/freezes.tsx";
import { Events } from "./events.tsx";
import { MeterScreen } from "./meter/meter.tsx";
import { Monitor } from "./monitor.tsx";
import { Overview } from "./overview.tsx";
import { Panel } from "./panel/panel.tsx";
import { RegisterMap } from "./register-map.tsx";
import { Scan } from "./scan.tsx";
import { Settings } from "./settings/settings.tsx";
import { Statements } from "./tenants/statements.tsx";
import { Tenancies } from "./tenants/tenancies.tsx";

export interface MenuItem {
  readonly path: string;
  readonly label: string;
  readonly icon: IconName;
  /** Starts a group. */
  readonly heading?: string;
  /** Its label in a phone's bottom bar, if it is there. */
  readonly short?: string;
  readonly screen: (part?: string) => ComponentChildren;
}

export const MENU: readonly MenuItem[] = [
  { path: "", label: "Overview", icon: "overview", short: "Overview", screen: () => <Overview /> },
  {
    path: "panel",
    label: "Buses and meters",
    icon: "panel",
    heading: "Commissioning",
    short: "Meters",
    screen: () => <Panel />,
  },
  { path: "scan", label: "Scan", icon: "scan", short: "Scan", screen: () => <Scan /> },
  { path: "map", label: "Register map", icon: "map", screen: () => <RegisterMap /> },
  { path: "monitor", label: "Bus monitor", icon: "monitor", screen: (bus) => <Monitor bus={bus} /> },
  {
    path: "consumption",
    label: "Consumption",
    icon: "billing",
    heading: "Billing",
    short: "Billing",
    screen: () => <Consumption />,
  },
  { path: "statements", label: "Statements", icon: "statement", screen: () => <Statements /> },
  { path: "tenancies", label: "Tenancies", icon: "tenant", screen: () => <Tenancies /> },
  { path: "freezes", label: "Freezes", icon: "freeze", screen: () => <Freezes /> },
  {
    path: "settings",
    label: "Settings",
    icon: "settings",
    heading: "Gateway",
    screen: (tab) => <Settings tab={tab} />,
  },
  { path: "events", label: "Event log", icon: "events", screen: () => <Events /> },
];

export function screenAt([first, second, third]: string[]): ComponentChildren {
  if (first === "meter" && second) return <MeterScreen id={second} tab={third} />;
  return (MENU.find(({ path }) => path === first) ?? MENU[0]).screen(second);
}
