/** From `fromMs` on, a counter shows `offsetWh` more than was metered. */
interface Setting {
  readonly fromMs: number;
  readonly offsetWh: number;
}

/** For a while, it shows something else. */
interface Lie {
  readonly fromMs: number;
  readonly untilMs: number;
  show(trueWh: number): number;
}

/** What a meter's counters show of the energy that it has metered. They can be set, and they can lie. */
export class Dial {
  private readonly settings: Setting[] = [{ fromMs: -Infinity, offsetWh: 0 }];
  private lie: Lie | undefined;

  constructor(
    private readonly meteredWh: (timeMs: number) => number,
    private readonly nowMs: () => number,
  ) {}

  /** What an honest counter shows. */
  trueWh(timeMs: number): number {
    let at = this.settings.length - 1;
    while (this.settings[at].fromMs > timeMs) at--;
    return this.meteredWh(timeMs) + this.settings[at].offsetWh;
  }

  shownWh(timeMs: number): number {
    const { lie } = this;
    const trueWh = this.trueWh(timeMs);
    return lie && timeMs >= lie.fromMs && timeMs < lie.untilMs ? lie.show(trueWh) : trueWh;
  }

  /** It counts on from this reading: a reset, another meter, or a counter that is about to roll over. */
  set(readingWh: number): void {
    const fromMs = this.nowMs();
    this.settings.push({ fromMs, offsetWh: readingWh - this.meteredWh(fromMs) });
  }

  spike(byWh: number, forMs: number): void {
    this.tell((trueWh) => Math.max(0, trueWh + byWh), forMs);
  }

  showZero(forMs: number): void {
    this.tell(() => 0, forMs);
  }

  /** It stands still, and then catches up. */
  stick(forMs: number): void {
    const stuckWh = this.trueWh(this.nowMs());
    this.tell(() => stuckWh, forMs);
  }

  private tell(show: Lie["show"], forMs: number): void {
    const fromMs = this.nowMs();
    this.lie = { fromMs, untilMs: fromMs + forMs, show };
  }
}
