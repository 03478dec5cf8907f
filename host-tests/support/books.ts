import { Freeze } from "../../src/billing/freezing/freeze.ts";
import { entryOf, History } from "../../src/billing/freezing/history.ts";
import { Scribe } from "../../src/billing/freezing/scribe.ts";
import { correctionSlip } from "../../src/billing/ledger/correction.ts";
import { Ledger } from "../../src/billing/ledger/ledger.ts";
import { stepSlip } from "../../src/billing/ledger/note.ts";
import { atOnce } from "../../src/billing/ledger/steps.ts";
import { Books } from "../../src/billing/reports/books.ts";
import { endAt } from "../../src/billing/reports/ends.ts";
import { fileCorrection, fileNote } from "../../src/billing/reports/filing.ts";
import { Period } from "../../src/billing/reports/period.ts";
import { QUANTITIES, quantityId } from "../../src/meters/quantities.ts";
import { BILLABLE } from "../../src/meters/shared/counters.ts";
import { MemoryFlash } from "../../src/platform/memory-flash.ts";
import { parsePeriod } from "../../src/util/time/schedule.ts";
import { findZone } from "../../src/util/time/zone-names.ts";

export const KB = 1024;
export const QUARTER_MS = 900_000;
export const START_MS = Date.UTC(2026, 0, 1);

export function seeded(seed) {
  let state = seed;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/**
 * A ledger that is told its freezes. A meter is `{ id, name, serial, parent, unit, address, bill, gaps, model, method, reason }` and its
 * counters by name, each a value or `[low, value, high]`; with no counter it is missed.
 */
export function books({ flash = new MemoryFlash(128 * KB), every = "15m", zone = undefined } = {}) {
  const events = [];
  const ledger = new Ledger(flash, (text) => events.push(text));
  const [everyMs, timezone] = [every && parsePeriod(every), zone && findZone(zone)];

  function freezeOf(timeMs, meters) {
    const configured = meters.map(({ id, name, parent, unit, address, gaps, bill, model = {} }, row) => ({
      config: {
        ...{
          id,
          name,
          parent,
          bill,
          unit: unit ?? row + 1,
          address: address ?? unit ?? row + 1,
          bus: { port: "a" },
        },
        ...{ model: { id: "model", ...model }, pulse: gaps === undefined ? undefined : { input: id } },
      },
    }));
    const freeze = new Freeze(timeMs, configured);
    for (const [row, meter] of meters.entries()) freeze.set(row, entryFor(meter));
    return freeze;
  }

  function recording(timeMs, meters) {
    const freeze = freezeOf(timeMs, meters);
    return new History(ledger, freeze.meters, everyMs, timezone).record(freeze);
  }

  return {
    flash,
    ledger,
    events,
    recording,
    take: (timeMs, meters) => atOnce(recording(timeMs, meters)),

    checkpoint(timeMs, meters) {
      const times = { timeMs, instantMs: timeMs, lastInstantMs: -Infinity };
      const polls = { readings: freezeOf(timeMs, meters), sightings: [], later: [], watched: new Uint8Array(256) };
      atOnce(new Scribe(ledger, everyMs, timezone).store({ kind: "checkpoint", ...times, ...polls }));
    },

    /** The clock was behind by so many seconds since the freeze `from`, with which a run began. */
    step(timeMs, seconds, from = ledger.nextSequence) {
      const stretch = { run: from, from, measuredFrom: from, to: ledger.nextSequence, stretchSeconds: 3600 };
      atOnce(fileNote(ledger, stepSlip({ time: timeMs / 1000, seconds, ...stretch })));
    },

    /** One that bears on nothing. */
    correct(reason) {
      const opened = atOnce(Books.open(ledger));
      const own = {
        id: atOnce(opened.nextCorrection()),
        kind: "clock-step",
        time: 1,
        account: 0,
        subject: 1,
        reason,
      };
      atOnce(fileCorrection(opened, correctionSlip(own)));
    },

    /** The sound freezes, as `{ timeMs, sequence, entries }`. */
    read(fromMs = 0, toMs = Infinity) {
      const freezes = [];
      for (const freeze of ledger.between(fromMs, toMs)) {
        if (!atOnce(freeze.verify())) continue;
        const rows = rowsOf(freeze).filter(({ method }) => method !== "removed");
        freezes.push({ timeMs: freeze.timeMs, sequence: freeze.sequence, entries: rows.map(entryOf) });
      }
      return freezes;
    },

    /** By meter id: its flags, and its counters' uses by name. */
    use(fromMs, toMs) {
      const opened = atOnce(Books.open(ledger));
      const [opening, closing] = [fromMs, toMs].map((timeMs) => atOnce(endAt(opened, timeMs)));
      const period = new Period(opened, opening, closing);
      atOnce(period.load());
      const meters = {};
      for (const account of period.accounts()) {
        const use = atOnce(period.useOf(account));
        if (!use) continue;
        meters[use.row.id] = {
          flags: use.flags,
          ...Object.fromEntries(use.uses.map((own) => [QUANTITIES[own.id].name, own])),
        };
      }
      return meters;
    },
  };
}

export function rowsOf(freeze) {
  const reader = freeze.reader();
  return Array.from({ length: reader.head.count }, () => reader.next());
}

export function entryFor({
  id: _,
  name: _name,
  parent: _parent,
  unit: _unit,
  model: _model,
  address: _address,
  bill: _bill,
  serial,
  gaps,
  method,
  reason,
  ...values
}) {
  const counters = Object.entries(values).map(([name, reading]) => {
    const [low, value, high] = Array.isArray(reading) ? reading : [reading, reading, reading];
    return { id: quantityId(name), value, low, high };
  });
  counters.sort((a, b) => BILLABLE.indexOf(a.id) - BILLABLE.indexOf(b.id));
  const entry = { serial, method: method ?? (counters.length > 0 ? "frozen" : "missed"), reason, counters };
  return gaps === undefined ? entry : { ...entry, gaps };
}

/**
 * Gives the next freeze of a busy panel at each call. Each meter has an iEM3x55's eight counters and draws 1 to 10 kW on
 * average, unevenly; `moving` names those that count. The tariff changes at 06:00 and 22:00.
 */
export function busyPanel(count, moving) {
  const random = seeded(7);
  const names = QUANTITIES.slice(0, 8).map(({ name }) => name);
  const meters = Array.from({ length: count }, () => ({
    meanW: 1000 + 9000 * random(),
    counters: names.map((name) => (moving.includes(name) ? 1e7 * (1 + 9 * random()) : 0)),
  }));
  let lastMs = Infinity;
  return (timeMs) => {
    const periodMs = Math.max(0, timeMs - lastMs);
    lastMs = timeMs;
    const hour = new Date(timeMs).getUTCHours();
    const idle = hour >= 6 && hour < 22 ? "energy_import_t2" : "energy_import_t1";
    return meters.map(({ meanW, counters }, index) => {
      const powerW = 2 * meanW * random();
      const meter = { id: `flat-${index + 1}`, serial: String(26_000_000 + index), method: "interpolated" };
      if (index > 0) meter.parent = "flat-1";
      names.forEach((name, at) => {
        const watts =
          !moving.includes(name) || name === idle ? 0 : name.startsWith("energy_import") ? powerW : 0.3 * powerW;
        counters[at] += (watts * periodMs) / 3_600_000;
        // It was read two seconds before the instant, and three after.
        meter[name] = [-2, 0, 3].map((seconds) => Math.floor(counters[at] + (watts * seconds) / 3600));
      });
      return meter;
    });
  };
}
