import type { Bus } from "../../live/polling/bus.ts";
import { estimateMs } from "../../live/polling/load.ts";
import { latchOf } from "../../live/polling/own-latch.ts";
import type { Meter } from "../../live/readings/meter.ts";
import type { Clock } from "../../platform/clock.ts";
import { type LineSettings, sameSettings } from "../../platform/serial.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { BROADCAST, READ_HOLDING } from "../../protocols/modbus/protocol.ts";
import { FreezeRefused, type Freezer } from "./freezer.ts";

export const TEST_FRAMES = 10;
/** Register 41905. A meter freezes on the first code that it hears, shows it, and ignores others for a minute. */
const STATUS_REGISTER = 1905;
const DEAF_MS = 61_000;
const FRAME_MS = 150;
/** Codes run from 1 to FFFD. */
const CODE_BLOCKS = 6553;

export interface Hearing {
  readonly meter: Meter;
  /** The first frame that it heard, from 1; 0 for none. */
  readonly frame: number;
  readonly fault: string | undefined;
}

/** By the meter's index on the bus. */
export class BroadcastResult {
  readonly frames: Uint8Array;
  readonly faults: (string | undefined)[];

  constructor(private readonly meters: readonly Meter[]) {
    this.frames = new Uint8Array(meters.length);
    this.faults = meters.map(() => undefined);
  }

  *hearings(): Generator<Hearing> {
    for (const [index, meter] of this.meters.entries()) {
      yield { meter, frame: this.frames[index], fault: this.faults[index] };
    }
  }
}

function refuseUnlessClear(bus: Bus, freezer: Freezer, nowMs: number, takesMs: number): void {
  if (!bus.config.broadcast) throw new FreezeRefused(`broadcasts are turned off on bus ${bus.config.name}`);
  if (nowMs < freezer.testedUntilMs) {
    const seconds = Math.ceil((freezer.testedUntilMs - nowMs) / 1000);
    throw new FreezeRefused(`the meters ignore another test for a minute; try again in ${seconds} s`);
  }
  if (freezer.quietForMs < takesMs + DEAF_MS) {
    const seconds = Math.ceil((takesMs + DEAF_MS) / 1000);
    throw new FreezeRefused(
      `the test needs ${seconds} s with no freeze; try after the next one, or freeze less often`,
    );
  }
}

/** Broadcasts a run of different codes, and asks each meter which it took. */
export async function testBroadcasts(bus: Bus, freezer: Freezer, clock: Clock): Promise<BroadcastResult> {
  const meters = bus.meters.filter(latchOf);
  if (meters.length === 0) throw new FreezeRefused(`bus ${bus.config.name} has no IE38MD`);
  const lines: LineSettings[] = [];
  for (const { config } of meters)
    if (!lines.some((line) => sameSettings(line, config.line))) lines.push(config.line);
  const sendMs = lines.length * TEST_FRAMES * FRAME_MS;
  const readsMs = meters.reduce((sum, { config }) => sum + estimateMs(config, "billed"), 0);
  // Polls get as much of the bus as commands do.
  refuseUnlessClear(bus, freezer, clock.monotonicMs(), 2 * (sendMs + readsMs));

  const inTurn = <T>(takesMs: number, work: () => Promise<T>): Promise<T> =>
    bus.command(takesMs, () => {
      if (freezer.quietForMs === 0) throw new FreezeRefused("a freeze has begun, so the test was given up");
      return work();
    });
  const { modbus } = bus.reader;
  // Each test has codes of its own, so that one left from an earlier test does not pass.
  const codesAfter = TEST_FRAMES * (Math.floor((clock.wallMs() ?? clock.monotonicMs()) / 1000) % CODE_BLOCKS);
  const result = new BroadcastResult(meters);
  let sentAtMs = -Infinity;
  freezer.testedUntilMs = Infinity;
  try {
    for (const line of lines) {
      await inTurn(TEST_FRAMES * FRAME_MS, async () => {
        for (let frame = 1; frame <= TEST_FRAMES; frame++) {
          await modbus.writeOne({ address: BROADCAST, line }, STATUS_REGISTER, codesAfter + frame);
          sentAtMs = clock.monotonicMs();
        }
      });
    }
    for (const [index, { config }] of meters.entries()) {
      await inTurn(estimateMs(config, "billed"), async () => {
        try {
          modbus.tries = 2;
          const frame = (await modbus.read(config, READ_HOLDING, STATUS_REGISTER, 1)).getUint16(0) - codesAfter;
          if (frame >= 1 && frame <= TEST_FRAMES) result.frames[index] = frame;
        } catch (error) {
          if (!(error instanceof BusFault) || error.kind === "port") throw error;
          result.faults[index] = result.faults.find((known) => known === error.message) ?? error.message;
        }
      });
    }
  } finally {
    freezer.testedUntilMs = sentAtMs + DEAF_MS;
  }
  return result;
}
