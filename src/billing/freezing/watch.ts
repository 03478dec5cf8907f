import type { Meter } from "../../live/readings/meter.ts";
import type { Break, Witness } from "../../live/readings/witness.ts";
import { quantityId } from "../../meters/quantities.ts";
import { billedIds } from "../../meters/shared/counters.ts";
import { isReversed, type Reading, SLOW } from "../../meters/shared/reading.ts";
import type { Clock } from "../../platform/clock.ts";
import { MAX_ADDRESS } from "../../protocols/modbus/protocol.ts";
import { tidy } from "../ledger/amounts.ts";
import { FLOAT_STEP } from "../ledger/counts.ts";
import type { Ledger } from "../ledger/ledger.ts";
import { isSameMeter } from "../ledger/row-codec.ts";
import { FreezeLost } from "../ledger/stored-freeze.ts";
import { SETTLE_MS } from "./meter-visits.ts";
import { kindOf, type Packed, pack, type Seen, type Sighting } from "./sighting.ts";
import { sourceHash } from "./source.ts";
import { advance } from "./tallies.ts";

const GAPS = quantityId("pulse_gaps");
const POWER = quantityId("power");
const HEAT_POWER = quantityId("heat_power");
/** A meter may have so many breaks at once, and then one in this time, so that it cannot push out the others' notes. */
const BREAK_BURST = 64;
const BREAK_EVERY_MS = 6 * 3_600_000;
const SPARE_SIGHTINGS = 32;
const MAX_WAITING_DOUBTS = 4;

function sightingOf(kind: Sighting["kind"], meter: Meter, read: (id: number) => number, atMs: number): Sighting {
  const { config, serial, scaling } = meter;
  const counters = billedIds(config, read).map((id) => {
    const value = tidy(id, read(id));
    return { id, value, low: value, high: value };
  });
  const gaps = read(GAPS) >= 0 ? read(GAPS) : undefined;
  const power = Math.abs(read(POWER)) || Math.abs(read(HEAT_POWER)) || 0;
  return { kind, config, atMs, lagMs: 0, serial, scaling: sourceHash(scaling), gaps, power, counters };
}

/** The meter's latest poll; it has no counters before the first. */
export function lastPoll(meter: Meter): Sighting {
  const { readAtMs } = meter;
  const lagMs = meter.ageMs(readAtMs, SLOW) || 0;
  return { ...sightingOf("watched", meter, (id) => meter.value(id), readAtMs), lagMs };
}

function fullReading(
  kind: Sighting["kind"],
  meter: Meter,
  reading: Reading,
  atMs: number,
  breaks: readonly Break[],
): Sighting {
  const sighting = sightingOf(kind, meter, (id) => reading.values[id], atMs);
  const counters = sighting.counters.map((counter): Seen => {
    const { id } = counter;
    const hint = breaks.find((each) => each.id === id)?.kind;
    const step = reading.stepOf(id);
    return { ...counter, hint, step: step === 0 ? FLOAT_STEP : tidy(id, step ?? 0), wrap: reading.wrapOf(id) };
  });
  const scaling = sourceHash(reading.scaling) || (meter.isAnother(reading) ? 0 : sighting.scaling);
  return { ...sighting, serial: reading.serial, scaling, isReversed: isReversed(reading), counters };
}

/** Keeps what the polls find out, until it goes into the ledger. */
export class Watch implements Witness {
  /** Oldest first, for each meter. */
  pending: Packed[] = [];
  /** By unit: whether polls have watched the meter since its row or its latest sighting. */
  readonly watched = new Uint8Array(MAX_ADDRESS + 1);
  /** The instant of the freeze that is being taken or was taken last, on the monotonic clock. */
  instantMs = -Infinity;
  /** Rows are about to change, so a sighting cannot be held against them. */
  isUnsettled = false;
  meterCount = 0;
  /** The next end of a day or month that the ledger lacks, on the wall clock. */
  nextEndMs = Infinity;
  /** By unit: whether its next full reading may be the first after a freeze that it missed. */
  private readonly wanted = new Uint8Array(MAX_ADDRESS + 1);
  private readonly breaks = new Uint8Array(MAX_ADDRESS + 1);
  private forgivenAtMs = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly clock: Clock,
  ) {}

  /** Whether something waits that a power cut must not lose. */
  get hasNews(): boolean {
    return this.pending.some((packed) => kindOf(packed) !== "flood");
  }

  /** Whether a meter's first reading is of this time or later, and still waits. */
  hasBegunSince({ config }: Meter, sinceMs: number): boolean {
    return this.pending.some(
      (each) => each.config === config && each.atMs >= sinceMs && kindOf(each) === "unwatched",
    );
  }

  /** They have been stored. They are in the order of `pending`, to which others may have come meanwhile. */
  forget(stored: readonly Packed[]): void {
    let next = 0;
    this.pending = this.pending.filter((packed) => {
      const at = stored.indexOf(packed, next);
      if (at >= 0) next = at + 1;
      return at < 0;
    });
  }

  expect(instantMs: number): void {
    this.instantMs = Math.max(this.instantMs, instantMs);
    this.wanted.fill(1);
  }

  broke(meter: Meter, reading: Reading, atMs: number, breaks: readonly Break[]): void {
    const first = fullReading("break", meter, reading, atMs, breaks);
    if (breaks.length > 0 && !first.counters.some(({ hint }) => hint)) return;
    const last = lastPoll(meter);
    if (this.mayNote(meter)) this.pending.push(pack(last), pack({ ...first, lagMs: last.lagMs }));
    else this.flood(first);
  }

  /** The ledger judges it like the first reading after a start. */
  doubted(meter: Meter, reading: Reading, atMs: number, hasRisen: boolean): void {
    const last = lastPoll(meter);
    const first = { ...fullReading("unwatched", meter, reading, atMs, []), lagMs: last.lagMs };
    if (!hasRisen) {
      // A counter that comes and goes at every poll must not use up the room.
      const isWaiting = this.pending.filter(({ config }) => config === meter.config).length >= MAX_WAITING_DOUBTS;
      const isBilled = first.counters.some(({ id }) => Number.isNaN(meter.value(id)));
      if (!isBilled || isWaiting || this.isUneventful(first)) return;
    }
    if (this.hasRoom) this.pending.push(pack(last), pack(first));
    else if (hasRisen) this.flood(first);
  }

  began(meter: Meter, reading: Reading, atMs: number): void {
    const { unit } = meter.config;
    const isAfter = atMs >= this.instantMs + SETTLE_MS;
    if (this.watched[unit] && !(isAfter && this.wanted[unit])) return;
    const sighting = fullReading(this.watched[unit] ? "watched" : "unwatched", meter, reading, atMs, []);
    this.watched[unit] = 1;
    if (isAfter) this.wanted[unit] = 0;
    if (sighting.counters.length === 0 || this.isUneventful(sighting)) return;
    if (this.hasRoom) this.pending.push(pack(sighting));
    else if (sighting.kind === "unwatched") this.flood(sighting);
  }

  stuck(meter: Meter, sinceMs: number): void {
    const atMs = this.clock.monotonicMs();
    const sighting: Sighting = { ...lastPoll(meter), kind: "stuck", atMs, lagMs: atMs - sinceMs };
    this.wanted[meter.config.unit] = 1;
    if (this.mayNote(meter)) this.pending.push(pack(sighting));
    else this.flood(sighting);
  }

  latched(meter: Meter, atMs: number, values: Float64Array, margins: Float64Array): void {
    // It can only help where a freeze was missed, by the gateway or by the meter.
    const { head, latest } = this.ledger;
    const isEndMissed = this.nextEndMs < (this.clock.wallMs() ?? 0);
    if (!head || !(isEndMissed || this.isUnsettled || latest?.methodOf(meter.config.id) === "missed")) return;
    const sighting = sightingOf("latched", meter, (id) => values[id], atMs);
    const counters = sighting.counters.map(({ id, value }) => {
      return { id, value, low: tidy(id, value - margins[id]), high: tidy(id, value + margins[id]) };
    });
    const isWanted = !this.watched[meter.config.unit] || this.wanted[meter.config.unit];
    if (isWanted && counters.length > 0 && this.hasRoom) this.pending.push(pack({ ...sighting, counters }));
  }

  /** Keeps the last poll of a meter whose configuration has changed or gone. */
  leave(meter: Meter): void {
    const last = lastPoll(meter);
    if (last.counters.length > 0 && this.hasRoom) this.pending.push(pack(last));
  }

  private get hasRoom(): boolean {
    return this.pending.length < 2 * this.meterCount + SPARE_SIGHTINGS;
  }

  private mayNote({ config: { unit } }: Meter): boolean {
    const { breaks } = this;
    const forgiven = Math.floor((this.clock.monotonicMs() - this.forgivenAtMs) / BREAK_EVERY_MS);
    this.forgivenAtMs += forgiven * BREAK_EVERY_MS;
    for (let each = 0; forgiven > 0 && each <= MAX_ADDRESS; each++)
      breaks[each] = Math.max(0, breaks[each] - forgiven);
    if (breaks[unit] === BREAK_BURST || !this.hasRoom) return false;
    breaks[unit]++;
    return true;
  }

  /** It takes the place of the meter's last one, unless a freeze lies between them. */
  private flood(sighting: Sighting): void {
    const { instantMs } = this;
    const isOutdated = (packed: Packed): boolean =>
      packed.config.unit === sighting.config.unit &&
      kindOf(packed) === "flood" &&
      packed.atMs > instantMs === sighting.atMs > instantMs;
    this.pending = this.pending.filter((packed) => !isOutdated(packed));
    this.pending.push(pack({ ...sighting, kind: "flood" }));
  }

  /** Whether the ledger's row would gain nothing but a later reading. So it is for most meters at a start. */
  private isUneventful(sighting: Sighting): boolean {
    const { id } = sighting.config;
    const wallMs = this.clock.wallMs();
    if (this.isUnsettled || wallMs === undefined || this.pending.some(({ config }) => config.id === id))
      return false;
    try {
      const row = this.ledger.head?.find(id)?.row;
      const next = row && advance(row, sighting, { time: Math.floor(wallMs / 1000), state: "polled" });
      if (!next || next.note || !isSameMeter(next.row, row)) return false;
      return sighting.counters.every(
        (seen) => !seen.step || row.tallies.some((own) => own.id === seen.id && own.step === seen.step),
      );
    } catch (error) {
      if (error instanceof FreezeLost) return false;
      throw error;
    }
  }
}
