import Contact from "metergate/pulses";
import type { Clock } from "../clock.ts";
import type { OpenPulseInput, PulseInput } from "../pulse.ts";

class BoardInput implements PulseInput {
  constructor(
    private readonly contact: Contact,
    private readonly clock: Clock,
  ) {}

  get count(): number {
    return this.contact.count();
  }

  get lastAtMs(): number {
    return this.clock.monotonicMs() - this.contact.sinceLastMs();
  }

  get lapses(): number {
    return this.contact.lapses();
  }

  close(): void {
    this.contact.close();
  }
}

/** `pins` gives the GPIO of each input by its name. */
export function pulseInputs(clock: Clock, pins: Readonly<Record<string, number>>): OpenPulseInput {
  return (name, debounceMs) => {
    const [, pin] = Object.entries(pins).find(([known]) => known === name) ?? [];
    if (pin === undefined) throw new Error(`this board's inputs are: ${Object.keys(pins).join(", ") || "none"}`);
    return new BoardInput(new Contact(pin, debounceMs), clock);
  };
}
