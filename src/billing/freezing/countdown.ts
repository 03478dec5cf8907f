import type { Bus } from "../../live/polling/bus.ts";
import { latchOf } from "../../live/polling/own-latch.ts";
import { characterMs, sameSettings } from "../../platform/serial.ts";
import type { Appointment } from "../../protocols/line/line.ts";
import type { Slave } from "../../protocols/modbus/master.ts";
import { BROADCAST } from "../../protocols/modbus/protocol.ts";
import { WRITE_REPLY_BYTES } from "../../protocols/modbus/rtu.ts";

/** The meters take a countdown of less than a minute. */
const MAX_SECONDS = 59;
const BROADCAST_REPEATS = 5;
const ADDRESSED_REPEATS = 2;
/** Time for the line to change its settings and fall silent. */
const CLEARANCE_MS = 40;

interface Target extends Slave {
  readonly register: number;
}

/** One broadcast for each line setting in use; or, where broadcasts are off, each meter. */
function targetsOf({ meters, config, poller }: Bus): Target[] {
  const targets: Target[] = [];
  meters.forEach((meter, index) => {
    const register = latchOf(meter)?.countdownRegister;
    const { address, line } = meter.config;
    if (register === undefined) return;
    if (!config.broadcast) {
      if (!poller.isDead(index) && targets.length < MAX_SECONDS) targets.push({ address, line, register });
    } else if (!targets.some((target) => sameSettings(target.line, line))) {
      targets.push({ address: BROADCAST, line, register });
    }
  });
  return targets;
}

function secondsFor({ config }: Bus, targets: readonly Target[]): number {
  return Math.min(MAX_SECONDS, targets.length * (config.broadcast ? BROADCAST_REPEATS : ADDRESSED_REPEATS));
}

export function countdownSeconds(bus: Bus): number {
  return secondsFor(bus, targetsOf(bus));
}

/** Frames that each end a whole number of seconds before the instant, and carry that number. */
export class Countdown implements Appointment {
  private readonly targets: readonly Target[];
  secondsLeft: number;

  constructor(
    private readonly bus: Bus,
    private readonly instantMs: number,
  ) {
    this.targets = targetsOf(bus);
    this.secondsLeft = secondsFor(bus, this.targets);
  }

  get atMs(): number {
    if (this.secondsLeft === 0) return Infinity;
    return this.endAtMs - WRITE_REPLY_BYTES * characterMs(this.target.line) - CLEARANCE_MS;
  }

  /** Whether a meter heard it shows when its latch is read. */
  keep(): Promise<void> {
    const { target, endAtMs } = this;
    return this.bus.reader.modbus.writeOnTime(target, target.register, this.secondsLeft--, endAtMs);
  }

  private get target(): Target {
    return this.targets[this.secondsLeft % this.targets.length];
  }

  private get endAtMs(): number {
    return this.instantMs - 1000 * this.secondsLeft;
  }
}
