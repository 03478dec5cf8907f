import { HOUR_MS, MINUTE_MS } from "../clock.ts";

/** On a sound bus of three meters, both readings of a freeze are this near to its instant. */
const INTERPOLATION_MS = 20_000;
/** A freeze's lead and its wait for doubts, and the longest pause between tries at a dead meter. */
const MARGIN_MS = 3 * MINUTE_MS;
/** The gateway stores its meters' readings at least this often, so a power cut loses no more than that of what it saw. */
const CHECKPOINT_MS = HOUR_MS;
/** A battery meter's lower bound comes from its rating, 1 MW, over the seconds until it has been read. */
const BATTERY_BOUND_WH = 2000;

/**
 * A place in the panel: what was really used there, and when the gateway could not see it. It knows the rules of a
 * bill, and nothing of how the gateway keeps them.
 */
export class Tenant {
  /** `loses` where use may be lost for good, `obscures` where a bound may be unknown at an end within it. */
  readonly troubles = [];
  /** From each time on: the meter that the configuration reads for it, and the factor that it puts on the counts. */
  private readonly terms;

  constructor(
    readonly kind,
    device,
    private readonly clock,
  ) {
    this.terms = [{ fromMs: -Infinity, device, gain: 1 }];
  }

  get id() {
    return this.kind.entry.id;
  }

  get device() {
    return this.terms.at(-1).device;
  }

  get gain() {
    return this.terms.at(-1).gain;
  }

  get dial() {
    return this.device.load.dial;
  }

  get readingWh() {
    return this.dial.trueWh(this.clock.wallMs());
  }

  follow(device, gain) {
    this.terms.push({ fromMs: this.clock.wallMs(), device, gain });
  }

  usedWh(fromMs, toMs) {
    return this.terms.reduce((sum, each, at) => {
      const [startMs, endMs] = [
        Math.max(fromMs, each.fromMs),
        Math.min(toMs, this.terms[at + 1]?.fromMs ?? Infinity),
      ];
      const { load } = each.device;
      return startMs < endMs ? sum + each.gain * (load.meteredWh(endMs) - load.meteredWh(startMs)) : sum;
    }, 0);
  }

  /** Gives the function that ends it. */
  beginTrouble(name, traits = {}) {
    const trouble = { name, ...traits, fromMs: this.clock.wallMs(), untilMs: Infinity };
    this.troubles.push(trouble);
    return () => {
      trouble.untilMs = this.clock.wallMs();
    };
  }

  /** The stretches around troubles, from the last reading that the gateway must have had to the first after. */
  shadows() {
    const reachMs = 1000 * this.kind.entry.every + MARGIN_MS;
    const spans = this.troubles.map((trouble) => ({
      fromMs: trouble.fromMs - reachMs - (trouble.forgets ? CHECKPOINT_MS : 0),
      untilMs: trouble.untilMs + (trouble.lingers ? 2 : 1) * reachMs,
      troubles: [trouble],
    }));
    const merged = [];
    for (const span of spans.sort((one, other) => one.fromMs - other.fromMs)) {
      const last = merged.at(-1);
      if (!last || last.untilMs < span.fromMs) merged.push(span);
      else
        Object.assign(last, {
          untilMs: Math.max(last.untilMs, span.untilMs),
          troubles: [...last.troubles, ...span.troubles],
        });
    }
    return merged;
  }

  /** What a bill for this period may be off by, and may say, given what happened in and around it. */
  allowance(fromMs, toMs) {
    const shadows = this.shadows().filter((shadow) => shadow.untilMs > fromMs && shadow.fromMs < toMs);
    const has = (shadow, trait) => shadow.troubles.some((trouble) => trouble[trait]);
    const usedIn = (shadow) => this.usedWh(shadow.fromMs, shadow.untilMs);
    const ends = [fromMs, toMs].map((timeMs) => {
      const shadow = shadows.find((each) => each.fromMs <= timeMs && timeMs <= each.untilMs);
      const near = (trouble) => trouble.fromMs - MARGIN_MS <= timeMs && timeMs <= trouble.untilMs + MARGIN_MS;
      // A freeze reads the meter itself, so a trouble that is over, or yet to come, is no excuse.
      return {
        timeMs,
        shadow: shadow?.troubles.some((trouble) => near(trouble) || trouble.lingers) ? shadow : undefined,
      };
    });
    const losses = shadows.filter((shadow) => has(shadow, "loses"));
    const { countWh, entry } = this.kind;
    const soundEndWh = (timeMs) => countWh + this.usedWh(timeMs - INTERPOLATION_MS, timeMs + INTERPOLATION_MS);
    const endWh = ({ timeMs, shadow }) => (shadow ? countWh + usedIn(shadow) : soundEndWh(timeMs));
    const errorWh =
      endWh(ends[0]) +
      endWh(ends[1]) +
      losses.reduce((sum, shadow) => sum + usedIn(shadow) + 2 * countWh * shadow.troubles.length, 0);
    const atEnds = (trait) => ends.some(({ shadow }) => shadow && has(shadow, trait));
    // A scale that is changed back was wrong, for all that the gateway can know.
    const isUndone = this.terms.some((term, at) => {
      const [before, after] = [this.terms[at - 1], this.terms[at + 1]];
      return (
        before &&
        before.gain === after?.gain &&
        term.gain !== after.gain &&
        term.fromMs < toMs &&
        after.fromMs > fromMs
      );
    });
    return {
      errorWh,
      unflaggedErrorWh: soundEndWh(fromMs) + soundEndWh(toMs),
      widthWh: errorWh + 2 * countWh + (entry.freeze ? 2 * BATTERY_BOUND_WH : 0),
      mayDoubtClock: shadows.some((shadow) => has(shadow, "misdates")),
      mayBeFlagged: isUndone || shadows.length > 0,
      // Nobody can tell whether a counter that stood still has made up for all of it.
      mayBeUnbounded:
        isUndone || losses.length > 0 || shadows.some((shadow) => has(shadow, "sticks")) || atEnds("obscures"),
      // A counter that stands still for a few counts, or for the seconds between a freeze's readings, cannot be caught.
      unseenWh: atEnds("sticks") ? 8 * countWh + this.usedWh(fromMs, fromMs + INTERPOLATION_MS) : 0,
      troubles: [...new Set(shadows.flatMap(({ troubles }) => troubles.map(({ name }) => name)))],
    };
  }
}
