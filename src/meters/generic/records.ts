import { MAX_TELEGRAMS } from "../../protocols/mbus/master.ts";
import type { DataRecord } from "../../protocols/mbus/record.ts";
import { Telegram } from "../../protocols/mbus/telegram.ts";
import { atOnce, type Steps } from "../../util/steps.ts";
import { QUANTITIES } from "../quantities.ts";
import type { MbusModel, MbusVisit } from "../shared/model.ts";
import { Reading } from "../shared/reading.ts";
import type { Claim } from "./naming.ts";
import { BACKWARD, isWeak, type Plan, ROW, ROW_ID, ROW_ROLE } from "./plan.ts";
import { inTurns, namerFor, planSteps } from "./planner.ts";
import { isLast, learntOf, requestTelegram } from "./poll.ts";
import { ReadOut } from "./read-out.ts";
import { RANKS } from "./standard-names.ts";

// What became of each record of a read-out, for people to see.

export interface Explained {
  readonly model: MbusModel;
  readonly telegrams: readonly Telegram[];
  readonly plans: readonly Plan[];
  readonly reading: Reading;
}

export interface Fate {
  /** The quantity that it is served as, or goes into. */
  readonly name?: string;
  /** Why it is not served. */
  readonly why?: string;
  /** It has no name, and has counted something that somebody may want to bill. */
  readonly looksBillable?: true;
  /** The index of the row of the user's profile that is about it. */
  readonly row?: number;
}

/** Fetches all of a meter's telegrams, with those that a poll leaves out. `checkTime` throws to give up. */
export async function fetchExplained(
  model: MbusModel,
  visit: MbusVisit,
  checkTime: () => void,
): Promise<Explained> {
  const { master, slave } = visit;
  const telegrams: Telegram[] = [];
  // The bus's own reading is the next poll's by the time that this one is shown.
  const reading = new Reading();
  const readOut = new ReadOut(model, reading);
  await (learntOf(master).freshness.needsApplicationReset(slave) ? master.restart(slave) : master.open(slave));
  for (let index = 0; index < MAX_TELEGRAMS; index++) {
    checkTime();
    const telegram = new Telegram((await requestTelegram(model, visit, index)).frame.slice());
    if (readOut.hasHad(telegram.frame)) break;
    const plan = await inTurns(planSteps(model, telegram, index));
    readOut.add(telegram, plan);
    telegrams.push(telegram);
    if (isLast(model, plan)) break;
  }
  readOut.finish(false);
  return { model, telegrams, plans: readOut.plans, reading };
}

/** Does to the telegrams what a poll does, all in one turn. */
export function explain(model: MbusModel, telegrams: readonly Telegram[]): Explained {
  const reading = new Reading();
  const readOut = new ReadOut(model, reading);
  telegrams.forEach((telegram, index) => {
    readOut.add(telegram, atOnce(planSteps(model, telegram, index, true)));
  });
  readOut.finish(false);
  return { model, telegrams, plans: readOut.plans, reading };
}

function hasRow({ rows }: Plan, fits: (dataAt: number, role: number, id: number) => boolean): boolean {
  for (let at = 0; at < rows.length; at += ROW)
    if (fits(rows[at], rows[at + ROW_ROLE], rows[at + ROW_ID])) return true;
  return false;
}

function fateOfClaim(
  { plans, reading }: Explained,
  plan: Plan,
  record: DataRecord,
  { id, rank, isAbsent }: Claim,
): Fate {
  const { name, kind } = QUANTITIES[id];
  const isHere = (dataAt: number, rowId: number): boolean => dataAt === record.dataAt && rowId === id;
  const isServedHere = hasRow(plan, (dataAt, _, rowId) => isHere(dataAt, rowId));
  const yields =
    hasRow(plan, (dataAt, role, rowId) => isHere(dataAt, rowId) && isWeak(role)) &&
    plans.some((each) => hasRow(each, (_, role, rowId) => rowId === id && !isWeak(role) && role !== BACKWARD));
  if (isAbsent) return { why: `the meter marks its ${name} as not valid` };
  if (!isServedHere || yields) {
    return {
      why: `another record gives ${name}`,
      looksBillable: rank === RANKS.weak && kind !== "gauge" && record.value ? true : undefined,
    };
  }
  if (kind === "flags" || !Number.isNaN(reading.values[id])) return { name };
  if (record.value === null) return { name, why: "it has no value now" };
  if (Number(record.value) < 0) return { name, why: "a counter cannot be negative" };
  return { name, why: "several records claim this name, or its value is out of range" };
}

/** Gives the function that tells the fate of each record of one telegram; `position` counts from 1. */
export function* fatesOf(
  explained: Explained,
  index: number,
): Steps<(record: DataRecord, position: number) => Fate> {
  const { model, telegrams, plans } = explained;
  const namer = yield* namerFor(model, telegrams[index], index);
  return (record, position) => {
    const claim = namer.name(record, position);
    const row = claim.rule && model.profile?.rules.indexOf(claim.rule);
    if (claim.id !== undefined) return { ...fateOfClaim(explained, plans[index], record, claim), row };
    return { why: claim.why, looksBillable: claim.looksBillable && record.value ? true : undefined, row };
  };
}
