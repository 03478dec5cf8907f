import { dismissalBit } from "../../config/dismissed.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { noticeOf, setNotice } from "../../live/readings/notices.ts";
import type { EventLog } from "../../storage/event-log.ts";
import { constant } from "../../util/constant.ts";
import { inOneBuffer } from "../../util/one-buffer.ts";
import { CounterCheck } from "./counter-check.ts";
import { judgeDirections } from "./direction.ts";
import { ALL_PHASES, FINE, faultOf, isDismissed, NO_CURRENT, textOf, UNPROVEN, UNSURE } from "./findings.ts";
import { judgeCurrents, judgeVoltages, phasesWithCurrent } from "./missing-phases.ts";
import { judgeRatio } from "./ratio.ts";
import { highest, leastVa, sampleOf } from "./sample.ts";

export interface Hint {
  readonly finding: number;
  /** False while it has not been seen for long enough to be an alarm. */
  readonly isConfirmed: boolean;
}

/** Each judge has a topic, with one finding at a time. */
const TOPICS = constant(["voltages", "currents", "directions", "ratio", "counter"]);
const [VOLTAGES, CURRENTS, DIRECTIONS, RATIO, COUNTER] = [0, 1, 2, 3, 4];
/** The evidence at which a suspicion becomes an alarm. A single reading gives a third at most. */
const PROOF = 60_000;
const NO_PARENT = 0xff;
const GENERATOR = dismissalBit("generator");
/** A phase that has had current, or two that have none, more likely have nothing switched on. */
const IDLE_PHASE_SECONDS = 6 * 3600;
/** In polling periods and rounds. After a longer time without a reading, nothing is known of the time between. */
const GAP_PERIODS = 3;
/** With rounds of 10 s, a meter that gives no cause for suspicion is judged in every third. */
const REST_MS = 24_000;

// A meter's marks, above the bits of the phases that have had current.
const FEEDS_GENERATOR = 0x08;

/** Gathers evidence on the wiring of one configuration's meters, and raises and clears their alarms. */
export class WiringWatch {
  // By meter, or by meter and topic. Columns, because an object for each would cost XS's scarce slots.
  private readonly parents: Uint8Array;
  private readonly marks: Uint8Array;
  private readonly sampledAtMs: Float64Array;
  private readonly ownW: Float32Array;
  private readonly subMetersW: Float32Array;
  private readonly suspicions: Uint8Array;
  private readonly evidence: Uint16Array;
  private readonly counters: CounterCheck;

  constructor(
    readonly meters: readonly Meter[],
    private readonly events: Pick<EventLog, "addRoutine">,
    private readonly roundMs: number,
  ) {
    const { length } = meters;
    [this.sampledAtMs, this.ownW, this.subMetersW, this.evidence, this.suspicions, this.parents, this.marks] =
      inOneBuffer(
        [Float64Array, length],
        [Float32Array, length],
        [Float32Array, length],
        [Uint16Array, TOPICS.length * length],
        [Uint8Array, TOPICS.length * length],
        [Uint8Array, length],
        [Uint8Array, length],
      );
    this.sampledAtMs.fill(Number.NaN);
    this.parents.fill(NO_PARENT);
    this.counters = new CounterCheck(length);
    const ids = meters.map(({ config }) => config.id);
    for (let index = 0; index < length; index++) {
      const { parent } = meters[index].config;
      if (parent) this.parents[index] = ids.indexOf(parent);
    }
    for (let index = 0; index < length; index++) {
      if (!((meters[index].config.dismissed ?? 0) & GENERATOR)) continue;
      for (let above = index; above !== NO_PARENT; above = this.parents[above])
        this.marks[above] |= FEEDS_GENERATOR;
    }
  }

  /** Judges the meter's reading, if it is good and has not been judged. With `mayRest`, one with no suspicion less often. */
  look(index: number, nowMs: number, mayRest = false): void {
    const meter = this.meters[index];
    if (meter.quality(nowMs) !== "good") {
      this.notePower(index, 0);
      return;
    }
    const sinceMs = meter.readAtMs - this.sampledAtMs[index];
    if (sinceMs === 0 || (mayRest && sinceMs < REST_MS && this.isCalm(index))) return;
    this.sampledAtMs[index] = meter.readAtMs;
    const seconds =
      sinceMs <= GAP_PERIODS * (meter.config.everyMs + this.roundMs) + REST_MS ? sinceMs / 1000 : Number.NaN;
    const sample = sampleOf(meter);
    this.notePower(index, sample.totalW || 0);
    // A pulse meter's power is worked out from its counter.
    if (meter.config.pulse) return;
    this.marks[index] |= phasesWithCurrent(sample);
    this.weigh(index, VOLTAGES, judgeVoltages(sample), seconds);
    this.weigh(index, CURRENTS, judgeCurrents(sample, this.suspects(index, CURRENTS)), seconds);
    const isGenerator = this.marks[index] & FEEDS_GENERATOR;
    const direction = isGenerator ? FINE : judgeDirections(meter, sample, this.suspects(index, DIRECTIONS));
    this.weigh(index, DIRECTIONS, direction, seconds);
    this.weigh(index, RATIO, judgeRatio(meter, sample, this.subMetersW[index]), seconds);
    const counting = this.counters.judge(index, meter, sample, seconds);
    // A counter that stands still has an alarm of its own.
    this.weigh(index, COUNTER, meter.isStuck ? FINE : counting, seconds);
  }

  hints(index: number): Hint[] {
    return TOPICS.flatMap((topic, at) => {
      const raised = noticeOf(this.meters[index], topic)?.code;
      const finding = raised ?? this.suspicions[TOPICS.length * index + at];
      return finding ? [{ finding, isConfirmed: raised !== undefined }] : [];
    });
  }

  /** Whether the meter, or one below it, is a generator. */
  feedsGenerator(index: number): boolean {
    return (this.marks[index] & FEEDS_GENERATOR) !== 0;
  }

  private isCalm(index: number): boolean {
    for (let topic = 0; topic < TOPICS.length; topic++)
      if (this.suspicions[TOPICS.length * index + topic]) return false;
    return !this.meters[index].notices;
  }

  private notePower(index: number, watts: number): void {
    const parent = this.parents[index];
    if (parent === NO_PARENT) return;
    // Whole watts add up exactly, so the sum does not drift.
    this.subMetersW[parent] += Math.round(watts) - this.ownW[index];
    this.ownW[index] = Math.round(watts);
  }

  private suspects(index: number, topic: number): number {
    const raised = noticeOf(this.meters[index], TOPICS[topic])?.code;
    return (raised ?? this.suspicions[TOPICS.length * index + topic]) & ALL_PHASES;
  }

  /** A reading with too little load neither adds to the evidence nor takes from it. */
  private weigh(index: number, topic: number, verdict: number, seconds: number): void {
    if (verdict === UNSURE) return;
    const meter = this.meters[index];
    const at = TOPICS.length * index + topic;
    const before = this.suspicions[at];
    if (verdict === UNPROVEN) {
      this.suspicions[at] = FINE;
      return;
    }
    if (verdict === FINE && before === FINE && !meter.notices) return;
    const dismissed = (meter.config.dismissed ?? 0) | (this.feedsGenerator(index) ? GENERATOR : 0);
    const finding = verdict === FINE || isDismissed(verdict, dismissed) ? FINE : verdict;
    const raised = noticeOf(meter, TOPICS[topic])?.code ?? FINE;
    // As the load changes, one miswiring can look like another that shares a phase with it.
    const isRelated = finding === before || (topic === DIRECTIONS && finding & before & ALL_PHASES);
    const evidence =
      finding === raised ? 0 : (isRelated ? this.evidence[at] : 0) + this.weightOf(index, finding, seconds);
    this.suspicions[at] = finding;
    this.evidence[at] = evidence < PROOF ? evidence : 0;
    if (evidence < PROOF) return;
    const text = finding === FINE ? undefined : textOf(finding);
    setNotice(meter, TOPICS[topic], text ? { kind: "wiring", text, code: finding } : undefined);
    this.events.addRoutine(
      `${meter.config.id}: ${text ?? `the wiring check "${faultOf(raised).check}" passes again`}`,
    );
  }

  private weightOf(index: number, finding: number, seconds: number): number {
    if (finding === FINE) return PROOF;
    const phases = finding & ALL_PHASES;
    const mayBeIdle = finding - phases === NO_CURRENT && (this.marks[index] & phases || phases & (phases - 1));
    const neededSeconds = mayBeIdle ? IDLE_PHASE_SECONDS : faultOf(finding).seconds;
    return Math.ceil(PROOF * (neededSeconds ? Math.min(1 / 3, (seconds || 0) / neededSeconds) : 1 / 2));
  }
}

/** How much the latest reading allows the check to say. */
export function reachOf(
  meter: Meter,
  nowMs: number,
): "no-reading" | "no-phase-values" | "too-little-load" | "checked" {
  if (meter.quality(nowMs) !== "good") return "no-reading";
  const sample = sampleOf(meter);
  if (Number.isNaN(sample.totalVa) && highest(sample.volts) === 0) return "no-phase-values";
  const loaded = sample.amps.filter((amps) => !Number.isNaN(amps));
  const isLoaded =
    loaded.length > 0 ? loaded.every((amps) => amps >= sample.leastA) : sample.totalVa >= leastVa(sample);
  return isLoaded ? "checked" : "too-little-load";
}
