import { INTERVAL } from "../../../billing/ledger/layout.ts";
import { USED_SLOTS } from "../../../billing/ledger/pool.ts";
import { MemoryFlash } from "../../../platform/memory-flash.ts";
import { isoTime } from "../../formats/formats.ts";
import type { Parts } from "../../parts.ts";
import type { BackupFacts } from "../../replies/backup.ts";
import type { Check } from "./check.ts";
import { usualPort } from "./fitting.ts";

type Site = Parts<"config" | "platform" | "freezer" | "flash">;

function timeOf(seconds: number): string | null {
  return seconds > 0 ? isoTime(1000 * seconds) : null;
}

/** What of its own this gateway would lose, as it is now. */
export function overwrites({ freezer }: Site, { plan }: Check): string | null {
  const { ledger } = freezer.history;
  const { pool } = ledger;
  if (pool.marked !== undefined) return null;
  if (pool.foreign) return `this gateway's own ledger cannot be read, and would be lost: ${pool.foreign}`;
  const count = ledger.countAfter(0);
  if (count === 0) return null;
  const newerIn = (segment: number): number =>
    pool.get(segment, USED_SLOTS) - pool.search(segment, "time", plan.latestTime + 1);
  const newer = pool.inUse().reduce((sum, segment) => sum + newerIn(segment), 0);
  const own = `this gateway's own ledger would be lost, with ${count} ${count === 1 ? "freeze" : "freezes"}`;
  if (newer === 0) return `${own}; none is newer than the backup`;
  return `${own}; ${newer} ${newer === 1 ? "is" : "are"} newer than the backup`;
}

export function leavesOut({ plan }: Check): string | null {
  if (plan.leftOut === 0) return null;
  const reach = plan.reach(INTERVAL);
  const kept = reach < Infinity ? `, and every freeze from ${timeOf(reach)} on` : "";
  return `the backup is too large for this ledger, so its ${plan.leftOut} oldest records would be left out; all month ends stay${kept}`;
}

function remarksOn(site: Site, { about, damaged, tenancies }: Check): string[] {
  const { mqtt } = site.config;
  return [
    damaged > 0 && `${damaged} records were damaged when the backup was made, and are not in it`,
    tenancies === "damaged" && "the tenancies were damaged when the backup was made, and are not in it",
    site.flash("ledger") instanceof MemoryFlash &&
      "this gateway keeps its ledger in memory only, and loses it when it stops; start it with --data",
    site.platform.clock.wallMs() === undefined &&
      "this gateway's clock is not set, and it takes no freeze until it is",
    mqtt?.username && !mqtt.password && "a backup has no passwords; enter that of the MQTT broker again",
    about.buses.some(({ channel }) => channel) &&
      "a LonWorks bus keeps the IP address of the backup, which has no shared secret; check both in the bus's form",
  ].filter((remark) => typeof remark === "string");
}

export function factsOf(site: Site, check: Check): BackupFacts {
  const { about, plan } = check;
  return {
    name: about.name,
    time: timeOf(check.time),
    meters: check.meters,
    freezes: plan.freezes,
    latestFreeze: timeOf(plan.latestTime),
    hasTenancies: check.tenancies === "whole",
    buses: about.buses
      .filter(({ protocol }) => protocol !== "pulse" && protocol !== "lon")
      .map((bus) => ({
        name: bus.name,
        protocol: bus.protocol,
        was: bus.port,
        port: usualPort(site, about, bus) ?? null,
      })),
    overwrites: overwrites(site, check),
    leavesOut: leavesOut(check),
    remarks: remarksOn(site, check),
  };
}
