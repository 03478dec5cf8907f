import { setImmediate } from "node:timers/promises";
import { Freeze, type FreezeEntry } from "../billing/freezing/freeze.ts";
import { History } from "../billing/freezing/history.ts";
import { stepOf } from "../billing/ledger/counts.ts";
import { Ledger } from "../billing/ledger/ledger.ts";
import { atOnce } from "../billing/ledger/steps.ts";
import type { Config, MeterConfig } from "../config/config.ts";
import { startGateway } from "../gateway/gateway.ts";
import type { Flash } from "../platform/flash.ts";
import type { Platform } from "../platform/platform.ts";
import { MemoryNetwork } from "../simulator/network.ts";
import { SimulatedPanel } from "../simulator/panel.ts";
import { VirtualClock } from "../simulator/virtual-clock.ts";
import { nextStart } from "../util/time/schedule.ts";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../util/time/zone.ts";

/** Always a whole month, by day ends and then by the hour. */
const DAILY_DAYS = 70;
const HOURLY_DAYS = 14;
/** The gateway was off for these hours before the end, so that there is a gap to see. */
const OFF_HOURS = [52, 53, 54];
const PULSE_LEAD_WH = 200;

/** Runs the simulated panel through one real freeze, on a clock of its own. */
async function freezeAt(timeMs: number, config: Config, platform: Platform, seed: number) {
  const clock = new VirtualClock(() => setImmediate(), timeMs - MINUTE_MS / 2);
  const panel = new SimulatedPanel(config, clock, { seed });
  const { openSerial, openPulseInput } = panel;
  const { listen } = new MemoryNetwork(clock);
  const { name, buses, meters, timezone } = config;
  const [http, modbusTcp] = [
    { ...config.http, port: 1 },
    { ...config.modbusTcp, port: 2 },
  ];
  const gateway = await startGateway(
    { name, buses, meters, timezone, http, modbusTcp, freezeEveryMs: HOUR_MS },
    {
      ...platform,
      openSerial,
      openPulseInput,
      bindDatagrams: panel.datagramsOver(),
      clock,
      listen,
      flash: undefined,
    },
  );
  const { history } = gateway.freezer;
  for (let second = 0; !history.latest && second < 300; second++) await clock.advance(1000);
  gateway.stop();
  return { panel, entries: meters.map((_, row) => history.latest?.get(row)) };
}

/** The entry as it was when the meter's load had used `thenWh` of the `endWh` that it has used at the end. */
function turnedBack(entry: FreezeEntry, { pulse }: MeterConfig, thenWh: number, endWh: number): FreezeEntry {
  const counters = entry.counters.map(({ id, value, low, high }) => {
    const step = stepOf(id, low) || 1;
    // A pulse meter counts on from its configured reading, which the history must not pass.
    const used = pulse ? endWh - thenWh + PULSE_LEAD_WH : low * (1 - thenWh / endWh);
    const fall = step * Math.ceil(used / step);
    return { id, value: value - fall, low: low - fall, high: high - fall };
  });
  // No pulses are counted from the end of the history to the start of the demo.
  return { ...entry, counters, gaps: pulse && 0xffff };
}

/** Fills an empty ledger with the weeks that lead up to the simulated panel's present counters. */
export async function writeDemoHistory(
  flash: Flash,
  config: Config,
  platform: Platform,
  seed: number,
): Promise<void> {
  // Waiting for the disk after each freeze would take many seconds.
  const ledger = new Ledger({
    size: flash.size,
    read: (offset, length) => flash.read(offset, length),
    write: (offset, bytes) => flash.write(offset, bytes),
    eraseSector: (offset) => flash.eraseSector(offset),
    sync() {},
  });
  const nowMs = platform.clock.wallMs();
  if (ledger.latest || nowMs === undefined) return;
  const zone = config.timezone;
  const endMs = nextStart(HOUR_MS, zone, nowMs - HOUR_MS);
  const { panel, entries } = await freezeAt(endMs, config, platform, seed);
  const meters = config.meters.map((own) => ({ config: own }));

  for (let timeMs = nextStart(DAY_MS, zone, endMs - DAILY_DAYS * DAY_MS); timeMs <= endMs; ) {
    const everyMs = timeMs < endMs - HOURLY_DAYS * DAY_MS ? DAY_MS : HOUR_MS;
    const freeze = new Freeze(timeMs, meters);
    config.meters.forEach(({ id }, row) => {
      const [entry, meter] = [entries[row], panel.meter(id)];
      const countedWh = (atMs: number): number => meter.energyImportWh(atMs) + meter.load.exportedWh(atMs);
      if (entry) freeze.set(row, turnedBack(entry, meter.config, countedWh(timeMs), countedWh(endMs)));
    });
    if (!OFF_HOURS.includes((endMs - timeMs) / HOUR_MS)) {
      atOnce(new History(ledger, meters, everyMs, zone).record(freeze));
    }
    timeMs = nextStart(everyMs, zone, timeMs);
  }
  flash.sync();
}
