import { parseConfig } from "../../../src/config/parse.ts";
import { SimulatedPanel } from "../../../src/simulator/panel.ts";
import { nextFreezeTime, parsePeriod } from "../../../src/util/time/schedule.ts";
import { findZone } from "../../../src/util/time/zone-names.ts";
import { DAY_MS, QuickClock } from "../clock.ts";
import { Diary } from "../diary.ts";
import { diceFor } from "../dice.ts";
import { Host } from "./host.ts";
import { siteFor, TIME_ZONE } from "./sites.ts";
import { Tenant } from "./tenant.ts";

export const ZONE = findZone(TIME_ZONE);

/** One gateway with its tenants' meters. */
export class BillsWorld extends Diary {
  /** The things that a fault has hold of. */
  readonly struck = new Set();
  /** When a fault last struck or was mended. */
  notedAtMs = 0;

  constructor(seed, plant, onNote) {
    super(onNote);
    const dice = diceFor(seed);
    const site = siteFor(seed);
    // A month ends in the second sixth of the run, so the monthly site has a whole month.
    const lengthMs = site.days * DAY_MS;
    const clock = new QuickClock(
      Math.round(Date.UTC(2026, 1 + dice.below(12)) - (lengthMs * (1 + dice.random())) / 6),
    );
    const panel = new SimulatedPanel(parseConfig(Buffer.from(JSON.stringify(site.config))), clock, { seed });
    Object.assign(this, { dice, site, clock, panel, lengthMs, startMs: clock.wallMs() });
    this.tenants = site.meters.map((kind) => new Tenant(kind, panel.meter(kind.entry.id), clock));
    this.host = new Host(this, site.config, plant);
  }

  note(what, detail = "") {
    this.notedAtMs = this.nowMs;
    super.note(what, detail);
  }

  nextFreezeMs(afterMs) {
    return nextFreezeTime(parsePeriod(this.site.freeze), ZONE, afterMs);
  }

  /** For all tenants. Gives the function that ends it. */
  beginTrouble(name, traits) {
    const ends = this.tenants.map((tenant) => tenant.beginTrouble(name, traits));
    return () => {
      for (const end of ends) end();
    };
  }
}
