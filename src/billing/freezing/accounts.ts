import type { MeterConfig } from "../../config/config.ts";
import { BILLED_COUNT, QUANTITIES } from "../../meters/quantities.ts";
import { tidy } from "../ledger/amounts.ts";
import { hashOf, type Latest } from "../ledger/latest.ts";
import { type Row, type Rows, type Tally, tallyOf } from "../ledger/row.ts";
import type { Steps } from "../ledger/steps.ts";
import type { Freeze, FreezeEntry, FrozenCounter } from "./freeze.ts";
import { finerStep, firstTally, nextTally, type Sighting, stepOf, withIncident } from "./tallies.ts";

const NO_ROW = -1;
const ROWS_PER_SEQUENCE = 256;
const MAX_REASON_CHARACTERS = 120;
/** As long as the month ends are promised. */
const REMOVED_KEPT_SECONDS = 25 * 31 * 86_400;
const MAX_REMOVED = 247;

function sightingOf({ id, value, low, high }: FrozenCounter, config: MeterConfig, readAt: number): Sighting {
  const { model } = config;
  if (!model.counterStep)
    return { id, value, low, high, readAt, step: finerStep(stepOf(id, low), stepOf(id, high)) };
  const lowest = tidy(id, Math.max(Math.min(0, low), low - model.counterStep(id, low, config)));
  return { id, value, low: lowest, high: tidy(id, high + model.counterStep(id, high, config)), readAt, step: 0 };
}

function carried(tally: Tally): Tally {
  return tally.state === "read" ? { ...tally, state: "unread" } : tally;
}

function talliesOf(entry: FreezeEntry, config: MeterConfig, before: Row | undefined, time: number): Tally[] {
  const { serial, counters, gaps = 0 } = entry;
  if (counters.length === 0) return before?.tallies.map(carried) ?? [];
  const isReplaced = serial !== undefined && before?.serial !== undefined && serial !== before.serial;
  const tallies: Tally[] = [];
  for (let id = 0; id < BILLED_COUNT; id++) {
    let tally = tallyOf(before, id);
    if (tally && isReplaced) tally = { ...tally, state: "detached" };
    if (tally && gaps !== before?.gaps) tally = { ...tally, past: withIncident(tally.past, "pulses-lost") };
    const counter = counters.find((each) => each.id === id);
    const seen = counter && sightingOf(counter, config, time);
    if (seen) tallies.push(tally ? nextTally(tally, seen) : firstTally(seen));
    else if (tally) tallies.push(carried(tally));
  }
  return tallies;
}

/** Tells a renamed meter: by its serial number, or by its Modbus unit if it has none. */
function likenessOf(serial: string | undefined, unit: number): string {
  return serial ?? `unit ${unit}`;
}

function lastReadAt({ tallies }: Row): number {
  return tallies.reduce((latest, { readAt }) => Math.max(latest, readAt), 0);
}

/**
 * A taken freeze as rows for the ledger, each carrying on from its meter's row in the freeze before. Removed meters
 * follow, so that any two freezes are enough for a report. Rows are made on demand, after `match`.
 */
export class Accounts implements Rows {
  /** By meter: its position in the freeze before, and its account. */
  private readonly sources: Int16Array;
  private readonly accounts: Float64Array;
  private readonly idHashes: Uint16Array;
  private removed = new Uint16Array(0);

  constructor(
    private readonly freeze: Freeze,
    private readonly before: Latest | undefined,
  ) {
    const { length } = freeze.meters;
    this.sources = new Int16Array(length).fill(NO_ROW);
    this.accounts = new Float64Array(length);
    this.idHashes = new Uint16Array(length);
  }

  get count(): number {
    return this.sources.length + this.removed.length;
  }

  *match(sequence: number, roomForRows: number): Steps {
    const { freeze, before, sources, accounts } = this;
    for (let row = 0; row < sources.length; row++) {
      const { id } = freeze.meters[row].config;
      const found = before?.find(id);
      this.idHashes[row] = hashOf(id);
      sources[row] = found?.position ?? NO_ROW;
      accounts[row] = found?.row.account ?? sequence * ROWS_PER_SEQUENCE + row;
      yield "";
    }
    if (before) yield* this.matchLeftOver(before, Math.min(MAX_REMOVED, roomForRows - sources.length));
  }

  rowAt(position: number): Row {
    const { freeze, before, sources } = this;
    if (before && position >= sources.length) {
      const row = before.rowAt(this.removed[position - sources.length]);
      return { ...row, method: "removed", reason: undefined, tallies: row.tallies.map(carried) };
    }
    const { config } = freeze.meters[position];
    const taken = freeze.get(position);
    const entry = taken.method === "missed" ? { ...taken, counters: [] } : taken;
    const last = sources[position] === NO_ROW ? undefined : before?.rowAt(sources[position]);
    const tallies = talliesOf(entry, config, last, freeze.timeMs / 1000);
    const wasRead = entry.counters.length > 0;
    const held = wasRead && tallies.find(({ state }) => state === "held");
    const reason = held
      ? `${QUANTITIES[held.id].name} read 0, and is held back until it counts again`
      : entry.reason;
    const isShown = entry.method !== "none" && tallies.some(({ state }) => state === "read");
    return {
      account: this.accounts[position],
      id: config.id,
      parent: this.accountOf(config.parent),
      unit: config.unit,
      // The serial number is that of the readings, also where they are carried.
      serial: wasRead || tallies.length === 0 ? (entry.serial ?? last?.serial) : last?.serial,
      gaps: (wasRead ? entry.gaps : last?.gaps) ?? 0,
      method: isShown ? entry.method : "missed",
      reason: (reason ?? (isShown ? undefined : "the meter gave no usable counter"))?.slice(
        0,
        MAX_REASON_CHARACTERS,
      ),
      tallies,
    };
  }

  private accountOf(id: string | undefined): number {
    if (id === undefined) return 0;
    const hash = hashOf(id);
    for (let row = this.idHashes.indexOf(hash); row >= 0; row = this.idHashes.indexOf(hash, row + 1)) {
      if (this.freeze.meters[row].config.id === id) return this.accounts[row];
    }
    return 0;
  }

  /** Rows that no meter's id claimed belong to renamed meters or to removed ones, the latest removed first. */
  private *matchLeftOver(before: Latest, room: number): Steps {
    const { freeze, sources } = this;
    const likeness = (row: number): string | undefined => {
      const { serial, counters } = freeze.get(row);
      return serial || counters.length > 0 ? likenessOf(serial, freeze.meters[row].config.unit) : undefined;
    };
    const newcomers = new Int32Array(sources.length).fill(NO_ROW);
    for (let row = sources.indexOf(NO_ROW); row >= 0; row = sources.indexOf(NO_ROW, row + 1)) {
      newcomers[row] = hashOf(likeness(row) ?? "");
      yield "";
    }

    const isClaimed = new Uint8Array(before.count);
    for (const position of sources) if (position !== NO_ROW) isClaimed[position] = 1;
    const removed: number[] = [];
    for (let position = 0; position < before.count; position++) {
      if (isClaimed[position]) continue;
      const old = before.rowAt(position);
      const wanted = likenessOf(old.serial, old.unit);
      let row = old.method === "removed" ? NO_ROW : newcomers.indexOf(hashOf(wanted));
      while (row >= 0 && likeness(row) !== wanted) row = newcomers.indexOf(hashOf(wanted), row + 1);
      if (row >= 0) [sources[row], this.accounts[row], newcomers[row]] = [position, old.account, NO_ROW];
      else if (removed.length < room && freeze.timeMs / 1000 - lastReadAt(old) < REMOVED_KEPT_SECONDS) {
        removed.push(position);
      }
      yield "";
    }
    this.removed = Uint16Array.from(removed);
  }
}
