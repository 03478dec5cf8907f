import { ADDED, type Correction } from "../../../billing/ledger/correction.ts";
import { QUANTITIES } from "../../../meters/quantities.ts";
import { isoTime } from "../../formats/formats.ts";
import type * as Reply from "../../replies/corrections.ts";

export function correctionJson(correction: Correction): Reply.Correction {
  const { id, time, kind, reason, meter, counter, subject, was, final, first, aside } = correction;
  const name = counter === undefined ? undefined : QUANTITIES[counter].name;
  const common = { id, time: isoTime(1000 * time), kind, reason, meter, counter: name };
  if (kind === "withdrawal") return { ...common, withdraw: subject };
  if (kind === "clock-step") return { ...common, wrongStep: isoTime(1000 * subject) };
  if (aside) return { ...common, setAside: isoTime(1000 * aside.fromTime), until: isoTime(1000 * aside.toTime) };
  return { ...common, event: subject === ADDED ? "added" : subject, was, final, first };
}
