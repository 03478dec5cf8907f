import type { MeterConfig } from "../../config/config.ts";
import { hashOf, type Latest } from "../ledger/latest.ts";
import { isUnique, type Row, type Rows } from "../ledger/row.ts";
import { EMPTY_ROW } from "../ledger/row-codec.ts";
import type { Steps } from "../ledger/steps.ts";
import { type Batch, Posting } from "./posting.ts";
import { unpack } from "./sighting.ts";
import { placeOf, sourceHash } from "./source.ts";

const NO_ROW = -1;
const ROWS_PER_SEQUENCE = 256;
/** As long as the month ends are promised. */
const REMOVED_KEPT_SECONDS = 25 * 31 * 86_400;
const MAX_REMOVED = 247;

function lastReadAt({ tallies }: Row): number {
  return tallies.reduce((latest, { readAt }) => Math.max(latest, readAt), 0);
}

/**
 * A batch as rows for the ledger, each carrying on from its meter's row in the record before. Removed meters follow,
 * so that any two freezes have all the meters of a report. Rows are made on demand, after `match`.
 */
export class Accounts implements Rows {
  /** By meter: its position in the record before, and its account. */
  private readonly sources: Int16Array;
  private readonly accounts: Float64Array;
  private readonly idHashes: Uint16Array;
  private removed = new Uint16Array(0);
  /** Hashes of the serial numbers with which meters in service were sighted, if any meter is removed. */
  private sighted = new Int32Array(0);

  constructor(
    private readonly batch: Batch,
    private readonly before: Latest | undefined,
  ) {
    const { length } = batch.readings.meters;
    this.sources = new Int16Array(length).fill(NO_ROW);
    this.accounts = new Float64Array(length);
    this.idHashes = new Uint16Array(length);
  }

  get count(): number {
    return this.sources.length + this.removed.length;
  }

  *match(sequence: number, roomForRows: number): Steps {
    const { before, sources, accounts } = this;
    // Several checkpoints may come between two freezes, and each may open accounts.
    let nextAccount = Math.max(sequence * ROWS_PER_SEQUENCE, (before?.highestAccount ?? 0) + 1);
    for (let row = 0; row < sources.length; row++) {
      const { id } = this.configOf(row);
      const found = before?.find(id);
      this.idHashes[row] = hashOf(id);
      sources[row] = found?.position ?? NO_ROW;
      accounts[row] = found?.row.account ?? nextAccount++;
      yield "";
    }
    if (before) yield* this.matchLeftOver(before, Math.min(MAX_REMOVED, roomForRows - sources.length));
  }

  /** Of a meter in service. */
  accountAt(row: number): number {
    return this.accounts[row];
  }

  rowAt(position: number): Row {
    return this.post(position).row;
  }

  /** A row, with the notes that have to be stored before it. */
  post(position: number): Pick<Posting, "row" | "notes"> {
    const { batch, before, sources } = this;
    const isRemoved = position >= sources.length;
    const source = isRemoved ? this.removed[position - sources.length] : sources[position];
    const last = source === NO_ROW || !before ? EMPTY_ROW : before.rowAt(source);
    const posting = new Posting(last, batch);
    const config = isRemoved ? undefined : this.configOf(position);
    if (last.id !== config?.id) posting.takeSightings(last.id);
    if (!config) {
      const isReused = this.sighted.includes(sourceHash(posting.row.serial));
      return { row: posting.removed(isReused), notes: posting.notes };
    }
    posting.takeSightings(config.id);
    const row = posting.finish(config, batch.readings.get(position));
    const { id, unit, parent } = config;
    // A meter that has never been read has no source to differ from.
    const place = row.tallies.length > 0 ? row.place : placeOf(config);
    const names = { account: this.accounts[position], id, parent: this.accountOf(parent), unit, place };
    return { row: { ...row, ...names }, notes: posting.notes };
  }

  private configOf(row: number): MeterConfig {
    return this.batch.readings.meters[row].config;
  }

  private accountOf(id: string | undefined): number {
    if (id === undefined) return 0;
    const hash = hashOf(id);
    for (let row = this.idHashes.indexOf(hash); row >= 0; row = this.idHashes.indexOf(hash, row + 1)) {
      if (this.configOf(row).id === id) return this.accounts[row];
    }
    return 0;
  }

  private serialOf(row: number): string | undefined {
    const { id } = this.configOf(row);
    const first = this.batch.sightings.find(({ config }) => config.id === id);
    return first ? unpack(first).serial : this.batch.readings.get(row).serial;
  }

  /** A meter is known by its serial number; without one, by where it is, which format 1 knew only as its unit. */
  private isRenamed(old: Row, row: number): boolean {
    const serial = this.serialOf(row);
    if (isUnique(serial) && isUnique(old.serial)) return serial === old.serial;
    const config = this.configOf(row);
    return old.place === 0 ? serial === old.serial && config.unit === old.unit : placeOf(config) === old.place;
  }

  /** Rows that no meter's id claimed belong to renamed meters or to removed ones, the latest removed first. */
  private *matchLeftOver(before: Latest, room: number): Steps {
    const { batch, sources } = this;
    const isClaimed = new Uint8Array(before.count);
    for (const position of sources) if (position !== NO_ROW) isClaimed[position] = 1;
    if (!isClaimed.includes(0)) return;

    // Three clues for each newcomer, so that only a likely one has to be looked at.
    const clues = new Int32Array(3 * sources.length).fill(NO_ROW);
    for (let row = sources.indexOf(NO_ROW); row >= 0; row = sources.indexOf(NO_ROW, row + 1)) {
      const config = this.configOf(row);
      const serial = this.serialOf(row);
      clues.set([serial ? hashOf(serial) : NO_ROW, placeOf(config), config.unit], 3 * row);
      yield "";
    }
    const newcomerFor = (old: Row): number => {
      for (const clue of [hashOf(old.serial ?? ""), old.place || old.unit]) {
        for (let at = clues.indexOf(clue); at >= 0; at = clues.indexOf(clue, at + 1)) {
          if (this.isRenamed(old, Math.floor(at / 3))) return Math.floor(at / 3);
        }
      }
      return NO_ROW;
    };

    const removed: number[] = [];
    for (let position = isClaimed.indexOf(0); position >= 0; position = isClaimed.indexOf(0, position + 1)) {
      const old = before.rowAt(position);
      const row = old.method === "removed" ? NO_ROW : newcomerFor(old);
      if (row !== NO_ROW) {
        [sources[row], this.accounts[row]] = [position, old.account];
        clues.fill(NO_ROW, 3 * row, 3 * row + 3);
      } else if (removed.length < room && batch.timeMs / 1000 - lastReadAt(old) < REMOVED_KEPT_SECONDS) {
        removed.push(position);
      }
      yield "";
    }
    this.removed = Uint16Array.from(removed);
    if (removed.length > 0) yield* this.noteSighted();
  }

  private *noteSighted(): Steps {
    const { sightings } = this.batch;
    this.sighted = new Int32Array(sightings.length);
    for (let at = 0; at < sightings.length; at++) {
      if (this.accountOf(sightings[at].config.id) !== 0)
        this.sighted[at] = sourceHash(unpack(sightings[at]).serial);
      yield "";
    }
  }
}
