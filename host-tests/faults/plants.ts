/** Code to add to the firmware's bundle, which makes `body` the method. There `real()` calls the one that it replaces. */
export const replacing = (method, body) => `{
  const original = ${method};
  if (!original) throw new Error("the firmware has no ${method}");
  ${method} = function (...parts) {
    const real = () => original.apply(this, parts);
    ${body}
  };
}`;

/** Faults planted in the firmware, each with the check that must find it and the words of its finding. */
export const PLANTS = [
  {
    name: "a swapped meter keeps the old serial number",
    check: "value",
    finding: /which that meter never sent/,
    code: replacing(
      "Meter.prototype.publishAll",
      "const { serial } = this; real(); this.serial = serial ?? this.serial;",
    ),
  },
  {
    name: "a doubted reading is served at once",
    check: "value",
    finding: /which that meter never sent|and the meter had/,
    code: replacing("Judge.prototype.isConfirmed", "return true;"),
  },
  {
    name: "a freeze is taken ten seconds late",
    check: "value",
    finding: /and the meter had/,
    code: `FreezeJob = class extends FreezeJob {
      constructor(bus, freeze, instantMs, terms) { super(bus, freeze, instantMs + 10000, terms); }
    };`,
  },
  {
    name: "a new meter's counter is taken for the old one's",
    check: "value",
    finding: /is billed/,
    code: replacing(
      "verdictOf",
      "const [{ rise }] = parts; return { flags: [], booked: rise, low: rise, high: rise };",
    ),
  },
  {
    name: "an M-Bus meter's old telegram passes for a new one",
    check: "stale",
    finding: /s old, and it is/,
    seed: 3,
    code: replacing("Freshness.prototype.judgeRepeat", 'return "fresh";'),
  },
  {
    name: "a meter stays good for ever",
    check: "stale",
    finding: /good at an age of|online, and it has been silent/,
    code: replacing("Meter.prototype.quality", 'return real().replace("stale", "good");'),
  },
  {
    name: "ages are halved",
    check: "stale",
    finding: /s old, and it is/,
    code: replacing("Meter.prototype.ageMs", "return real() / 2;") + replacing("Meter.prototype.timeMs", ""),
  },
  {
    name: "a start forgets the ledger's newest segment",
    check: "freeze",
    finding: /is now|has gone|the latest freeze is/,
    code: replacing(
      "Pool.prototype.loadIndex",
      "return function* () { yield* real(); this.forget(this.inUse().at(-1) ?? 0); }.call(this);",
    ),
  },
  {
    name: "MQTT passes over a freeze",
    check: "freeze",
    finding: /has not reached the broker|the broker got/,
    code: replacing("FreezeFeed.prototype.acknowledge", "real(); if (this.done % 3 === 0) this.done++;"),
  },
  {
    name: "a bus that was replaced goes on polling",
    check: "bus",
    finding: /is open twice/,
    code: replacing("Bus.prototype.stop", ""),
  },
  {
    name: "a command does not wait for its turn",
    check: "bus",
    finding: /got a request while/,
    code: replacing(
      "Bus.prototype.command",
      "this.reader.line.port?.write(Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 0)); return real();",
    ),
  },
  {
    name: "every poll leaves numbers behind",
    check: "memory",
    finding: /bytes, and held/,
    code: replacing("Meter.prototype.publishLive", "(globalThis.root.kept ??= []).push(1, 2, 3, 4, 5); real();"),
  },
  {
    name: "every poll leaves a closure behind",
    check: "memory",
    finding: /functions, and held/,
    code: replacing(
      "Meter.prototype.publishLive",
      "const { chain } = globalThis; globalThis.chain = () => chain; real();",
    ),
  },
  {
    name: "every change of the configuration leaves timers behind",
    check: "memory",
    finding: /timers, and held/,
    code: replacing(
      "RunningGateway.prototype.apply",
      "for (const delayMs of [1e9, 2e9]) this.platform.clock.after(delayMs, () => {}); real();",
    ),
  },
  {
    name: "the tick count is not unwrapped",
    check: "health",
    finding: /a timer of/,
    code: replacing(
      "BoardClock.prototype.monotonicMs",
      "const { ticks } = this; real(); if (this.ticks < ticks) this.zeroMs -= 2 ** 32; return real();",
    ),
  },
];
