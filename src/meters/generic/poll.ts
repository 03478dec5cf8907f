import { BusFault } from "../../protocols/line/fault.ts";
import { Freshness, LINK_RESET, TOGGLE } from "../../protocols/mbus/freshness.ts";
import { MAX_TELEGRAMS, type MbusMaster, UNKNOWN_CI } from "../../protocols/mbus/master.ts";
import type { Telegram } from "../../protocols/mbus/telegram.ts";
import { QUANTITIES } from "../quantities.ts";
import type { MbusModel, MbusVisit, Scope } from "../shared/model.ts";
import { notThisModel } from "../shared/telegrams.ts";
import { BROKEN_OFF, DOUBTS, STANDING, UNPROVEN } from "./doubts.ts";
import type { Plan } from "./plan.ts";
import { PlanCache } from "./plan-cache.ts";
import { inTurns, planSteps } from "./planner.ts";
import { ReadOut } from "./read-out.ts";

/** A chain is read to its end in one of so many polls, since a telegram that held nothing may hold something now. */
const POLLS_PER_WHOLE_CHAIN = 64;

/** What the polls have learnt of one bus. */
class Learnt {
  readonly plans = new PlanCache();
  readonly freshness: Freshness;
  /** By a meter's row in `freshness`: its chain of telegrams, packed by `chainOf`. */
  readonly chains: number[] = [];
  /** By that row too: the polls since its chain last came out short. */
  readonly sinceShort: number[] = [];

  constructor(master: MbusMaster) {
    this.freshness = new Freshness(master);
  }
}

export function learntOf(master: MbusMaster): Learnt {
  const learnt = master.learnt instanceof Learnt ? master.learnt : new Learnt(master);
  master.learnt = learnt;
  return learnt;
}

function chainOf({ useful, billed, plans, identity }: ReadOut): number {
  return useful | (Math.min(billed, 0x7f) << 5) | (((plans[0].signature ^ identity) & 0xffff) << 12);
}

/** With fewer telegrams or counters than before, the meter was not at the start of its chain. */
function isShort({ useful, billed, main }: ReadOut, chain: number | undefined): boolean {
  if (chain === undefined) return !main || main.mainId < 0;
  return useful < (chain & 0x1f) || billed < ((chain >> 5) & 0x7f);
}

/** The telegrams that follow hold only history, or come round to the first. */
function hasTheUseful(readOut: ReadOut, scope: Scope, { chains, sinceShort, freshness: { row } }: Learnt): boolean {
  const polls = sinceShort[row];
  // What has gone missing is looked for at the next poll, and then ever less often. A freeze has no time for that.
  const looksFurther = scope !== "billed" && ((polls & (polls - 1)) === 0 || polls % POLLS_PER_WHOLE_CHAIN === 0);
  return !looksFurther && chainOf(readOut) === chains[row] && readOut.plans.length === readOut.useful;
}

export function requestTelegram(model: MbusModel, { master, slave }: MbusVisit, index: number): Promise<Telegram> {
  return index === 1 && model.specialCi ? master.requestSpecial(slave, model.specialCi) : master.request(slave);
}

export function isLast(model: MbusModel, { more, index }: Plan): boolean {
  return model.specialCi ? index > 0 : !more;
}

function makePlan(model: MbusModel, telegram: Telegram, index: number): Promise<Plan> {
  if (!(index > 0 && model.specialCi) && !model.recognises(telegram)) throw notThisModel(telegram, model);
  return inTurns(planSteps(model, telegram, index));
}

/** A meter may need a reset to answer at all, or to leave a mode that another has put it in. */
function mayResetHelp(error: unknown, freshness: Freshness): boolean {
  if (!(error instanceof BusFault) || error.kind === "port") return false;
  if (error.kind === "unexpected" && error.code === UNKNOWN_CI) return freshness.askHarder();
  return freshness.way === TOGGLE && freshness.askHarder(LINK_RESET);
}

/** False if the meter must be asked again, in another way. */
function accept(model: MbusModel, visit: MbusVisit, scope: Scope, readOut: ReadOut, learnt: Learnt): boolean {
  const { freshness, chains, sinceShort } = learnt;
  const { reading } = visit;
  const lacks = model.hasAll
    ? !model.hasAll(reading, scope, readOut.plans.length)
    : isShort(readOut, chains[freshness.row]);
  if (lacks && freshness.askHarder()) return false;
  if (lacks && model.hasAll) throw new BusFault("unexpected", "a telegram of the read-out is missing");
  chains[freshness.row] = chainOf(readOut);
  if (lacks) sinceShort[freshness.row] = 1;
  else if (scope !== "billed") sinceShort[freshness.row] = (sinceShort[freshness.row] ?? POLLS_PER_WHOLE_CHAIN) + 1;
  readOut.finish(scope !== "live");
  model.check?.(reading, scope);

  const verdict = freshness.judge(readOut);
  if (verdict === "stuck") {
    throw new BusFault("unexpected", "the meter repeats an old telegram, even after a reset");
  }
  if (verdict !== "fresh") reading.values[DOUBTS] |= verdict === "standing" ? STANDING : UNPROVEN;
  if (!(reading.values[readOut.main?.mainId ?? -1] >= 0)) requireValues(visit);
  return verdict !== "again";
}

function requireValues({ reading }: MbusVisit): void {
  if (QUANTITIES.some(({ kind }, id) => kind !== "flags" && !Number.isNaN(reading.values[id]))) return;
  throw new BusFault("unexpected", "the meter sends no value that has a standard meaning; see its records");
}

/** Reads any M-Bus model. It is one async function, since each costs XS slots and a turn. */
export async function poll(model: MbusModel, visit: MbusVisit, scope: Scope): Promise<void> {
  const { master, slave, reading } = visit;
  const learnt = learntOf(master);
  const { freshness } = learnt;
  let isAtEnd = false;
  freshness.begin(slave, model.specialCi !== undefined);
  try {
    for (; ; reading.clear()) {
      const readOut = new ReadOut(model, reading);
      let hasNewPlans = false;
      try {
        const opening = freshness.open(slave);
        if (opening) await opening;
        for (let index = 0; index < MAX_TELEGRAMS; index++) {
          const telegram = await requestTelegram(model, visit, index);
          if (index > 0 && readOut.hasHad(telegram.frame)) break;
          let plan = learnt.plans.find(model, index, telegram.frame);
          hasNewPlans ||= !plan;
          plan ??= await makePlan(model, telegram, index);
          if (readOut.add(telegram, plan)) reading.countedAtMs = master.requestedAtMs;
          isAtEnd = !plan.more && !(plan.doubts & BROKEN_OFF);
          if (isLast(model, plan)) break;
          if (model.hasAll?.(reading, scope, index + 1) ?? hasTheUseful(readOut, scope, learnt)) break;
        }
      } catch (error) {
        isAtEnd = false;
        if (mayResetHelp(error, freshness)) continue;
        throw error;
      }
      for (let at = 0; hasNewPlans && at < Math.max(1, readOut.useful); at++) learnt.plans.keep(readOut.plans[at]);
      if (accept(model, visit, scope, readOut, learnt)) return;
    }
  } finally {
    freshness.end(slave, isAtEnd);
  }
}
