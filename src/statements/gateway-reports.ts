import type { FreezeList, FreezeTimes, MeterUse, Report, ReportSeries } from "../serve/replies/billing.ts";
import type { Day } from "../serve/replies/tenancies.ts";
import type { Calendar } from "./calendar.ts";

/** Gives the JSON at a path of the gateway. What it throws for a refusal has the `status`. */
export type GetJson = <Reply>(path: string) => Promise<Reply>;

/** Once so many meters have been asked for between the same two ends, one report of all is cheaper. */
const SINGLE_REPORTS = 2;

export function meterIn(report: Report | undefined, id: string): MeterUse | undefined {
  return report?.meters.find((meter) => meter.id === id) ?? report?.meters.find(({ formerId }) => formerId === id);
}

/** The gateway's reports, each fetched once. An end is a day or an instant. Undefined where it has no two freezes. */
export class GatewayReports {
  private readonly replies = new Map<string, unknown>();
  private readonly askedFor = new Map<string, string[]>();

  constructor(
    private readonly getJson: GetJson,
    readonly calendar: Calendar,
  ) {}

  ofAll(from: string, to: string): Promise<Report | undefined> {
    return this.get("consumption", { from, to });
  }

  /** It has this meter, and perhaps others. */
  ofMeter(meter: string, from: string, to: string): Promise<Report | undefined> {
    const asked = this.askedFor.get(from + to) ?? [];
    this.askedFor.set(from + to, asked);
    if (!asked.includes(meter)) asked.push(meter);
    const hasAll = this.replies.has(pathOf("consumption", { from, to }));
    if (hasAll || asked.indexOf(meter) >= SINGLE_REPORTS) return this.ofAll(from, to);
    return this.get("consumption", { from, to, meter });
  }

  async series(query: Record<"meter" | "counter" | "from" | "to" | "every", string>): Promise<Report[]> {
    return (await this.get<ReportSeries>("consumption", query))?.periods ?? [];
  }

  async firstFreezeFrom(day: Day): Promise<string | undefined> {
    return (await this.get<FreezeTimes>("freezes/times", { from: day, limit: "1" }))?.freezes[0]?.time;
  }

  /** Whether the freeze at the day's start has a reading of its own, and no estimate. */
  async wasRead(meter: string, counter: string, day: Day): Promise<boolean> {
    const list = await this.get<FreezeList>("freezes", { from: day, to: day, meter });
    const entry = list?.freezes[0]?.meters[0];
    return entry?.values[counter] !== undefined && !entry.flags?.[counter]?.includes("estimated");
  }

  private async get<Reply>(route: string, query: Record<string, string>): Promise<Reply | undefined> {
    const path = pathOf(route, query);
    if (!this.replies.has(path)) {
      const reply = await this.getJson<Reply>(path).catch((error: { status?: number }) => {
        if (error.status !== 404) throw error;
      });
      this.replies.set(path, reply);
    }
    return this.replies.get(path) as Reply | undefined;
  }
}

function pathOf(route: string, query: Record<string, string>): string {
  const pairs = Object.entries(query).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  return `/api/${route}?${pairs.join("&")}`;
}
