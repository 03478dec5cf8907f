import { describeSettings } from "../../platform/serial.ts";
import { ID_DIGITS } from "../../protocols/mbus/secondary.ts";
import { hexByte } from "../../util/bytes.ts";
import { type BusScan, NOISE_NOTE } from "./bus-scan.ts";
import type { Answer, MbusProbe, Sender } from "./mbus-probe.ts";

/** What was found under a mask. */
interface Yield {
  count: number;
  /** The bits that all the identification numbers have, and the layout that all the telegrams have, or 0. */
  commonBits: number;
  layout: number;
  /** Whether one of the numbers is `commonBits` itself. */
  hasCommon: boolean;
}

/** With fewer digits given, one clean telegram is not taken for one meter: see `isSettled`. */
const TRUSTED_DIGITS = 2;
/** Where the masks so far have had this many meters each, the next one is not worth asking: it will collide. */
const CROWDED = 4;
/** The media that meters with one identification number are told apart by. */
const MEDIA = 0x2a;
/** A line on which so many collisions have led to nobody is too noisy to search. */
const MAX_DEAD_ENDS = 30;
const MAX_REPEATS = 10;

function nothing(): Yield {
  return { count: 0, commonBits: ~0, layout: 0, hasCommon: false };
}

function merge(sum: Yield, part: Yield): void {
  if (part.count === 0) return;
  const commonBits = sum.commonBits & part.commonBits;
  sum.hasCommon = [sum, part].some((each) => each.hasCommon && each.commonBits === commonBits);
  sum.layout = sum.count === 0 || sum.layout === part.layout ? part.layout : 0;
  sum.commonBits = commonBits;
  sum.count += part.count;
}

function bitsOf({ id = "" }: Sender): number {
  return Number.parseInt(id, 16) | 0;
}

function maskOf(ending: string): string {
  return ending.padStart(ID_DIGITS, "F");
}

/** Overlapping numbers lose most of their bits, and no meter has the number that is left. */
function hasFewBits(digits: string): boolean {
  return Number.parseInt(digits, 16).toString(2).replaceAll("0", "").length <= digits.length;
}

/**
 * The wildcard search of EN 13757-3, from the last digit to the first: the meters of a site come in batches whose
 * numbers begin alike, so it is their endings that tell them apart.
 */
export class SecondarySearch {
  /** Masks under which fewer meters were found than had answered. */
  private deadEnds = 0;
  private repeats = 0;
  private latestId = "";

  constructor(
    private readonly scan: BusScan,
    private readonly probe: MbusProbe,
  ) {}

  /** Gives the number of meters that have answered, new or not. */
  async run(): Promise<number> {
    const { count } = await this.split("", undefined, 0);
    if (this.deadEnds === 0) return count;
    const line = describeSettings(this.probe.line);
    this.scan.note(
      this.deadEnds >= MAX_DEAD_ENDS
        ? NOISE_NOTE
        : `At ${line} some answers were garbled and led to no further meter. The line may be noisy, or a meter's number may have letters in it; scan again.`,
    );
    return count;
  }

  /** The meters whose numbers have this ending; or the answer, where that calls for narrower masks. */
  private async look(ending: string): Promise<Yield | Answer> {
    const mask = maskOf(ending);
    let answer = await this.probe.ask(mask);
    if (answer.kind === "mute") answer = await this.probe.askAgain(mask);
    if (answer.kind === "none") return nothing();
    if (answer.kind === "one" && (await this.isSettled(ending, answer.sender)))
      return this.take(answer.sender, ending);
    return ending.length === ID_DIGITS ? this.settleWholeNumber(ending, answer) : answer;
  }

  /**
   * Tries each digit before the ending. `answer` is what the ending itself got, if it was asked, and `doneShare` how
   * much of the search lies before it.
   *
   * Telegrams that are in step arrive as the AND of their bytes. Only digits with all the bits of the one seen can have
   * had a part in it, so those go first; the others are left out if the meters found account for what was seen.
   */
  private async split(ending: string, answer: Answer | undefined, doneShare: number): Promise<Yield> {
    const seen = answer?.kind === "one" ? answer.sender : answer?.kind === "several" ? answer.overlap : undefined;
    const seenDigit = seen ? (bitsOf(seen) >> (4 * ending.length)) & 0x0f : 0;
    const found = nothing();
    let asked = 0;
    for (const fitting of [true, false]) {
      for (let digit = 0; digit <= 9 && this.deadEnds < MAX_DEAD_ENDS; digit++) {
        if (((digit & seenDigit) === seenDigit) !== fitting) continue;
        const share = doneShare + asked / 10 ** (ending.length + 1);
        this.scan.advance(share);
        const isCrowded = ending === "" && asked >= 2 && found.count >= CROWDED * asked;
        const part = isCrowded ? undefined : await this.look(digit + ending);
        merge(found, part && "count" in part ? part : await this.split(digit + ending, part, share));
        asked++;
      }
      if (seen && this.accountsFor(found, seen, answer?.kind === "one")) break;
    }

    const expected = answer === undefined ? 0 : answer.kind === "several" ? 2 : 1;
    if (found.count >= expected) return found;
    // A narrower selection may have been lost. It is repeated only here, where there is a sign of that.
    const again = this.repeats++ < MAX_REPEATS ? await this.split(ending, undefined, doneShare) : found;
    if (again.count < expected) this.deadEnds++;
    return again.count > found.count ? again : found;
  }

  private accountsFor(found: Yield, seen: Sender, wasValid: boolean): boolean {
    if (found.count === 0 || found.commonBits !== bitsOf(seen)) return false;
    // A garbled telegram with one meter's own number may be that meter's, with any other laid over its end.
    return wasValid || (!this.scan.options.thorough && !found.hasCommon && found.layout === seen.layout);
  }

  /**
   * Whether a valid telegram is one meter's alone. New meters of one batch differ in a few bits only, so their
   * overlap can be valid: as one of them, hiding the others, or as a meter that does not exist.
   */
  private async isSettled(ending: string, sender: Sender): Promise<boolean> {
    if (ending.length === ID_DIGITS) return true;
    const { id } = sender;
    if (!id?.endsWith(ending) || ending.length < TRUSTED_DIGITS) return false;
    const isDecimal = /^\d+$/.test(id);
    if (this.scan.options.thorough && isDecimal) return false;
    const again = await this.probe.askAgain(maskOf(ending));
    if (again.kind === "several" || (again.kind === "one" && (again.sender.id ?? id) !== id)) return false;
    const isRepeat = again.kind === "one" && again.sender.content === sender.content;
    const beginning = id.slice(0, -ending.length);
    if (!isRepeat || !hasFewBits(beginning) || this.latestId.startsWith(beginning)) return true;
    return this.probe.isAnyone(id);
  }

  /** Meters of different makers, or the parts of one meter, may have the same identification number. */
  private async settleWholeNumber(id: string, first: Answer): Promise<Yield> {
    const { scan, probe } = this;
    // A repeated search has settled it before.
    if (first.kind !== "one" && scan.findings.indexOfSerial(id) >= 0) return { ...nothing(), count: 2 };
    const answer = first.kind === "several" ? await probe.ask(id) : first;
    if (answer.kind === "one") return this.take(answer.sender, id);
    const found = nothing();
    if (answer.kind === "none") return found;
    let isResolved = answer.kind === "several";
    for (let medium = 0; medium < MEDIA && answer.kind === "several"; medium++) {
      // Some meters take a lone F for a wildcard here too.
      if (medium % 16 === 15) continue;
      const part = await probe.ask(`${id}FFFFFF${hexByte(medium)}`);
      if (part.kind === "one") merge(found, this.take(part.sender, id, part.sender.secondary));
      else if (part.kind !== "none") isResolved = false;
    }
    if (isResolved && found.count > 0) return found;
    const common = { line: probe.line, secondary: id, serial: id };
    if (answer.kind === "several") {
      const note =
        "Several meters have this number. Give each a primary address of its own, with the others disconnected.";
      scan.add({ ...common, description: "several meters", note });
    } else {
      scan.add({ ...common, reachedBy: "secondary", description: "M-Bus device", note: "It sends no data." });
    }
    return { ...nothing(), count: answer.kind === "several" ? 2 : 1 };
  }

  private take(sender: Sender, ending: string, wholeAddress?: string): Yield {
    const { scan } = this;
    const { address, model, description, note, layout } = sender;
    const id = ending.length === ID_DIGITS ? ending : (sender.id ?? "");
    this.latestId = id;
    // A meter that follows the master's baud rate has been found before.
    if (wholeAddress || scan.findings.indexOfSerial(id) < 0) {
      const isUsable = /^\d+$/.test(id) && id === (sender.id ?? id);
      scan.add({
        line: this.probe.line,
        address,
        secondary: wholeAddress ?? id,
        serial: sender.id ?? id,
        reachedBy: isUsable ? "secondary" : undefined,
        model,
        description,
        note: isUsable ? note : "Its secondary address cannot be used. Give it a primary address of its own.",
      });
    }
    return { count: 1, commonBits: bitsOf(sender), layout, hasCommon: true };
  }
}
