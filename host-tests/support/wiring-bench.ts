import { faultOf, phaseNames } from "../../src/commissioning/wiring/findings.ts";
import { WiringWatch } from "../../src/commissioning/wiring/watch.ts";
import { QUANTITIES } from "../../src/meters/quantities.ts";

/** The wiring check on meters whose values the test makes up. Each is given as a part of its configuration. */
export function wiringBench(configs = [{}], everySeconds = 10) {
  let nowMs = 0;
  const log = [];
  const meters = configs.map((config, index) => ({
    config: { id: `m${index + 1}`, everyMs: 1000 * everySeconds, model: {}, ...config },
    values: {},
    readAtMs: 0,
    quality: () => "good",
    ageOf: () => 0,
    value(id) {
      return this.values[QUANTITIES[id].name] ?? Number.NaN;
    },
  }));
  const watch = new WiringWatch(meters, { addRoutine: (text) => log.push(text) }, 10_000);
  /** As in "reversed L2". */
  const alarms = (index = 0) =>
    (meters[index].notices ?? []).map(({ code }) => [faultOf(code).check, ...phaseNames(code)].join(" "));
  return {
    log,
    alarms,
    texts: () => (meters[0].notices ?? []).map(({ text }) => text),

    /** Each meter has these values, or those that a function gives for the time in seconds. Gives the first's alarms. */
    run(seconds, ...sources) {
      for (const endMs = nowMs + 1000 * seconds; nowMs < endMs; ) {
        nowMs += 1000 * everySeconds;
        for (const [index, source] of sources.entries()) {
          meters[index].values = typeof source === "function" ? source(nowMs / 1000) : source;
          meters[index].readAtMs = nowMs;
          watch.look(index, nowMs);
        }
      }
      return alarms();
    },
  };
}
