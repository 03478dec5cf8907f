import { hasShape } from "../../protocols/mbus/shape.ts";
import type { MbusModel } from "../shared/model.ts";
import type { Plan } from "./plan.ts";

/** About a dozen long telegrams' worth. A bus with more kinds plans some of them anew at each poll. */
const MAX_BYTES = 12_000;
/** A plan's object and its arrays' own slots on XS. */
const OVERHEAD_BYTES = 600;

function bytesOf({ shape, rows, counters }: Plan): number {
  return OVERHEAD_BYTES + shape.byteLength + rows.byteLength + counters.byteLength;
}

/** The plans of one bus. Meters of one kind share them. */
export class PlanCache {
  private readonly plans: Plan[] = [];
  private bytes = 0;
  private dice = 1;

  find(model: MbusModel, index: number, frame: Uint8Array): Plan | undefined {
    const { plans } = this;
    const { length } = frame;
    for (let at = 0; at < plans.length; at++) {
      const plan = plans[at];
      if (plan.length === length && plan.index === index && plan.model === model && hasShape(frame, plan.shape)) {
        return plan;
      }
    }
    return undefined;
  }

  /** Makes room at random: polls go round in a circle, so the oldest plan is the one that is needed next. */
  keep(plan: Plan): void {
    const { plans } = this;
    if (plans.includes(plan)) return;
    this.bytes += bytesOf(plan);
    while (this.bytes > MAX_BYTES) {
      this.dice = (this.dice * 75) % 65_537;
      this.bytes -= bytesOf(plans.splice(this.dice % plans.length, 1)[0]);
    }
    plans.push(plan);
  }
}
