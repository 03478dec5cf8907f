import { Session } from "node:inspector";
import { FIRMWARE_TEXT } from "../../support/fake-board.ts";

/** Added to the firmware's text: every part that lives on can be reached from the supervisor. */
export const EXPOSE_ROOT = `
Supervisor = class extends Supervisor {
  constructor(...parts) {
    super(...parts);
    globalThis.root = this;
  }
};`;

const SLOT_BYTES = 16;
/** What the first calm may lack: caches that are bounded, such as plans of reads and the last scan's findings. */
const ALLOWANCE = { bytes: 6000, timers: 2, devices: 0, functions: 150, promises: 40 };
const OWN_CLASSES = new Set(["Object", "Array", "Map", "Set"]);
for (const [, name, inner] of FIRMWARE_TEXT.matchAll(/^var (\w+) = class(?: (_\w+))?/gm))
  OWN_CLASSES.add(inner ?? name);

/** What the firmware holds, roughly as XS would store it. It stops at the fakes, and cannot look into closures. */
function bytesReachable(root) {
  const seen = new Set([root]);
  let bytes = 0;
  for (const value of seen) {
    if (typeof value === "string") bytes += value.length;
    else if (value instanceof ArrayBuffer) bytes += value.byteLength;
    else if (ArrayBuffer.isView(value)) seen.add(value.buffer);
    else if (value === root || OWN_CLASSES.has(value.constructor?.name)) {
      const fields = Object.values(Object.getOwnPropertyDescriptors(value)).map((field) => field.value);
      const parts = value instanceof Map || value instanceof Set ? [...value.entries()].flat() : fields;
      bytes += SLOT_BYTES * (1 + parts.length);
      for (const part of parts) if (typeof part === "string" || (part && typeof part === "object")) seen.add(part);
    }
  }
  return bytes;
}

/** How many of a kind the whole process keeps alive, which shows what closures hold. The inspector answers at once. */
function livingInstances(kind) {
  const session = new Session();
  session.connect();
  function ask(method, parameters) {
    const replies = [];
    session.post(method, parameters, (_error, reply) => replies.push(reply));
    return replies[0];
  }
  const { result } = ask("Runtime.evaluate", { expression: `${kind}.prototype` });
  const { objects } = ask("Runtime.queryObjects", { prototypeObjectId: result.objectId });
  session.disconnect();
  return Number(/\d+/.exec(objects.description));
}

/** Compares each calm with the first. The configuration is the same in all of them. */
export class MemoryWatch {
  first;
  mostBytes = 0;
  private checks = 0;

  constructor(private readonly world) {}

  async check() {
    const { world } = this;
    const now = await this.leastOfThreeLooks();
    // It takes a full collection, which slows Node down for long, so it waits for the end of a spell.
    if (this.checks < 2 || this.checks % world.site.spellRounds === 0) {
      Object.assign(now, { functions: livingInstances("Function"), promises: livingInstances("Promise") });
    }
    this.checks++;
    this.first ??= now;
    this.mostBytes = Math.max(this.mostBytes, now.bytes);
    world.count("checked: memory");
    for (const [what, allowance] of Object.entries(ALLOWANCE)) {
      if (!(what in now) || now[what] <= this.first[what] + allowance) continue;
      world.fail("memory", `the run holds ${now[what]} ${what}, and held ${this.first[what]} at first`);
    }
  }

  /** A poll or a freeze that is under way is no leak. */
  private async leastOfThreeLooks() {
    const { board, clock } = this.world;
    const least = { bytes: Infinity, timers: Infinity, devices: Infinity };
    for (let look = 0; look < 3; look++) {
      await clock.advance(17_003);
      clock.discard(({ run }) => run?.hasEnded);
      const { devices, sockets } = board.run;
      least.bytes = Math.min(least.bytes, bytesReachable(board.globals.root));
      least.timers = Math.min(least.timers, clock.timerCount);
      least.devices = Math.min(least.devices, devices.size + sockets.size);
    }
    return least;
  }
}
