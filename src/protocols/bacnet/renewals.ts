export const SUBSCRIPTION_SECONDS = 3600;
const RENEWAL_MINUTES = 20;
const MINUTE_MS = 60_000;
const ADDRESSES = 256;

/** When each device's COV subscriptions are to be made again. Doing so with every full read would take 5% of the bus. */
export class Renewals {
  /** Monotonic time, by address. */
  private readonly dueAtMinutes = new Uint32Array(ADDRESSES);

  isDue(address: number, nowMs: number): boolean {
    return nowMs >= MINUTE_MS * this.dueAtMinutes[address];
  }

  note(address: number, nowMs: number): void {
    this.dueAtMinutes[address] = nowMs / MINUTE_MS + RENEWAL_MINUTES;
  }

  /** A device that was silent, or that announces itself, may have restarted and lost them. */
  forget(address: number): void {
    this.dueAtMinutes[address] = 0;
  }
}
