import type { Codes, Field } from "../../meters/shared/controls.ts";
import { shownText } from "../../meters/shared/field-values.ts";
import { sleep } from "../../platform/clock.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { type AnyCommand, type AnySetting, type Outcome, valuesOf } from "./requests.ts";
import { type Sent, type Session, withHint } from "./session.ts";

/** A meter may need a moment before a change shows. */
const SETTLE_MS = 1200;

/** `sinceMs` is how long a clock has run since it was set. */
function isSame(
  field: Field,
  written: number | string,
  read: number | string | undefined,
  sinceMs: number,
): boolean {
  if (typeof written !== "number" || typeof read !== "number") return written === read;
  if (field.type === "time")
    return read >= written - field.resolutionMs && read <= written + sinceMs + field.resolutionMs;
  return (
    written === read || (field.type === "number" && field.step === 0 && Math.fround(written) === Math.fround(read))
  );
}

function unverified(why: string): Outcome {
  return { verified: false, message: `The meter has acknowledged it, but ${why}.` };
}

function inDoubt({ message }: BusFault): BusFault {
  return new BusFault(
    "silent",
    `it is not known whether the meter has carried this out, and it was not sent again: ${message}`,
  );
}

/** Runs a check twice if need be. It gives the outcome, or what is wrong. */
async function confirm(session: Session, check: () => Promise<Outcome | string>): Promise<Outcome | string> {
  try {
    const first = await check();
    if (typeof first !== "string") return first;
    await sleep(session.clock, SETTLE_MS);
    return await check();
  } catch (error) {
    if (!(error instanceof BusFault)) throw error;
    return unverified(`reading it back failed: ${error.message}`);
  }
}

/** Gives the outcome, or how the meter differs. */
export function readBack(session: Session, setting: AnySetting, sent: Sent): Promise<Outcome | string> {
  const { read, holds, fields } = setting;
  const message = "Written, and read back.";
  return confirm(session, async () => {
    if (holds)
      return (await session.visit((visit) => holds(visit, sent.given)))
        ? { verified: true, message }
        : "it has another value";
    if (!read) return unverified("offers no way to read it back");
    const codes = await session.visit(read);
    const sinceMs = session.clock.monotonicMs() - sent.atMs;
    const differing = fields.filter((field) => {
      const written = sent.given[field.name];
      return written !== undefined && !isSame(field, written, codes[field.name], sinceMs);
    });
    if (differing.length === 0) return { verified: true, message, values: valuesOf(fields, codes) };
    return differing.map((field) => `${field.name} reads ${shownText(field, codes[field.name])}`).join(", ");
  });
}

export function concluded(control: AnySetting | AnyCommand, { lost }: Sent, result: Outcome | string): Outcome {
  if (typeof result !== "string") {
    if (lost && !result.verified) throw inDoubt(lost);
    return result;
  }
  if (lost) throw new BusFault(lost.kind, `the meter has not carried this out (${result}): ${lost.message}`);
  throw withHint(`the meter has acknowledged this, but ${result}`, control);
}

export async function writeSetting(
  session: Session,
  setting: AnySetting,
  given: Codes,
  password: string | undefined,
): Promise<Outcome> {
  await session.identify();
  session.before = await session.readSetting(setting);
  let sent = await session.send(setting, given, password);
  let result = await readBack(session, setting, sent);
  // The meter answers again. Even values that are right may not have been saved, so they go once more.
  if (sent.lost && setting.read && (typeof result === "string" || result.verified)) {
    sent = await session.send(setting, given, password);
    result = await readBack(session, setting, sent);
  }
  return concluded(setting, sent, result);
}

/** A command is sent once, whatever happens. */
export async function runCommand(
  session: Session,
  command: AnyCommand,
  given: Codes,
  password: string | undefined,
): Promise<Outcome> {
  const { observe, isDone } = command;
  const look = async (): Promise<readonly number[]> =>
    observe ? session.visit((visit) => observe(visit, given)) : [];
  await session.identify();
  const before = await look();
  const sent = await session.send(command, given, password);
  const result = await confirm(session, async () => {
    const verdict = isDone?.(before, await look());
    if (verdict === undefined)
      return unverified(observe ? "there was nothing to clear" : "offers no way to check it");
    return verdict
      ? { verified: true, message: "Done, and checked." }
      : "its values have not changed as they should";
  });
  return concluded(command, sent, result);
}
