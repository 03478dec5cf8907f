import { MstpLink } from "../../src/protocols/bacnet/link.ts";
import { Ring } from "../../src/simulator/ring.ts";
import { VirtualClock } from "../../src/simulator/virtual-clock.ts";
import { rig } from "./rig.ts";

export const LINE = { baud: 38400, parity: "none", stopBits: 1 };

/** The gateway with iEM3x65s at the MAC addresses 1, 2, ..., each given by a part of its configuration. */
export async function bacnetRig(meters = [{}], bus = {}, rest = {}) {
  const parts = await rig(
    meters.map((meter) => ({ model: "iem3x65", bus: "mstp", ...meter })),
    {
      buses: { mstp: { protocol: "bacnet", port: "/dev/c", maxMaster: 12, ...bus } },
      token: "secret-token",
      ...rest,
    },
  );
  for (const { config } of parts.gateway.meters) parts.panel.meter(config.id).maxMaster = 12;
  return {
    ...parts,
    ring: parts.panel.ring("mstp"),
    bus: parts.gateway.buses.find(({ config }) => config.station),
  };
}

export function seeded(seed) {
  let state = seed * 7919 + 1;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}

/** A clock and a way to pass work to an event loop that can be held up. As on a board, its timers then go first. */
export function busyLoop(clock) {
  let [timers, messages] = [[], []];
  let isHeld = false;
  return {
    clock: {
      monotonicMs: () => clock.monotonicMs(),
      wallMs: () => clock.wallMs(),
      after(delayMs, callback) {
        let isLive = true;
        const run = () => isLive && callback();
        const timer = clock.after(delayMs, () => (isHeld ? timers.push(run) : run()));
        return {
          cancel() {
            isLive = false;
            timer.cancel();
          },
        };
      },
    },
    post: (work) => (isHeld ? messages.push(work) : work()),
    holdUp(durationMs) {
      if (isHeld) return;
      isHeld = true;
      clock.after(durationMs, () => {
        const waiting = [...timers, ...messages];
        [timers, messages, isHeld] = [[], [], false];
        for (const work of waiting) work();
      });
    },
  };
}

/** A bare ring, and a record of the frames on it. */
export function bareRing(seed = 1) {
  const clock = new VirtualClock(() => Promise.resolve(), 0);
  const random = seeded(seed);
  const ring = new Ring({ line: LINE }, [], clock, random);
  const frames = [];
  ring.onFrame = (frame, isCollision) =>
    frames.push({ atMs: clock.monotonicMs(), type: frame[2], to: frame[3], from: frame[4], isCollision });

  /** A master with nothing to say. */
  function join(mac, maxMaster = 12) {
    const loop = busyLoop(clock);
    const open = async (_name, settings, listener) =>
      ring.open(settings, {
        onData(bytes) {
          const copy = bytes.slice();
          loop.post(() => listener.onData(copy));
        },
      });
    const user = { nextFrame() {}, deliver() {}, notice() {}, onPort() {} };
    return { loop, link: new MstpLink({ line: LINE, station: { mac, maxMaster } }, loop.clock, open, user) };
  }
  return { clock, ring, frames, join, random };
}
