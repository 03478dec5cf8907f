import { constant } from "../../util/constant.ts";
import { type HttpResponse, jsonOf } from "../http/message.ts";
import type { GatewayParts } from "../parts.ts";
import { type MetricsSite, metricsResponse } from "../prometheus/metrics.ts";
import { BOARD_ROUTES } from "./admin/board-routes.ts";
import { ADMIN_ROUTES, type AdminSite } from "./admin/routes.ts";
import { BACKUP_ROUTES, type BackupSite } from "./backup/routes.ts";
import { BILLING_ROUTES } from "./billing/routes.ts";
import { INSPECTION_ROUTES } from "./commissioning/inspection-routes.ts";
import { MONITOR_ROUTES } from "./commissioning/monitor-routes.ts";
import { SCAN_ROUTES } from "./commissioning/scan-routes.ts";
import { SETTING_ROUTES } from "./commissioning/setting-routes.ts";
import { METER_LIST_ROUTES } from "./meters/meter-list-routes.ts";
import { PROFILE_ROUTES } from "./meters/profile-routes.ts";
import { RECORD_ROUTES } from "./meters/record-routes.ts";
import { METER_ROUTES } from "./meters/routes.ts";
import { pageResponse } from "./page.ts";
import type { Route } from "./route.ts";
import { TENANCY_ROUTES } from "./tenancies/routes.ts";

/** What all subjects use between them. */
type ApiSite = GatewayParts & AdminSite & BackupSite & MetricsSite;

/** As in "/api/meters/ID". */
export function shownPath(pattern: string): string {
  return pattern
    .split("/")
    .map((part) => (part[0] === ":" ? part.slice(1).toUpperCase() : part))
    .join("/");
}

function index(): HttpResponse {
  return jsonOf({ routes: ROUTES.map(([method, path]) => `${method} ${shownPath(path)}`) });
}

export const ROUTES: readonly Route<ApiSite>[] = constant<Route<ApiSite>[]>([
  ["GET", "/", (site, request) => pageResponse(site, request) ?? index(), { role: "none" }],
  ...METER_ROUTES,
  ...PROFILE_ROUTES,
  ...RECORD_ROUTES,
  ...SETTING_ROUTES,
  ...INSPECTION_ROUTES,
  ...BILLING_ROUTES,
  ...TENANCY_ROUTES,
  ...SCAN_ROUTES,
  ...METER_LIST_ROUTES,
  ...MONITOR_ROUTES,
  ...ADMIN_ROUTES,
  ...BACKUP_ROUTES,
  ...BOARD_ROUTES,
  ["GET", "/metrics", metricsResponse],
]);
