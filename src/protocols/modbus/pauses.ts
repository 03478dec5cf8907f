import { constant } from "../../util/constant.ts";

/** The pauses that are tried, each once the one before has proved too short. */
const PAUSES_MS = constant([0, 25, 60, 125, 250]);
const LONGEST = PAUSES_MS.length - 1;
/** Noise loses a request now and then. A deaf slave loses every one that comes too soon. */
const LOSSES_TO_LENGTHEN = 3;
/** After so many answers the next shorter pause is tried again, which costs a deaf slave one request. */
const ANSWERS_TO_SHORTEN = 255;

// The bytes of a place.
const STEP = 0;
const LOSSES = 1;
const ANSWERS = 2;
const PLACE_BYTES = 3;

/** Some slaves are deaf only after another's frame, so that has a pause of its own. */
export function pausePlace(address: number, followsOwnFrame: boolean): number {
  return PLACE_BYTES * (2 * address + (followsOwnFrame ? 1 : 0));
}

/** Learns how long the line must be quiet before each slave hears a request. */
export class Pauses {
  private readonly bytes = new Uint8Array(pausePlace(0x100, false));

  pauseMs(place: number): number {
    return PAUSES_MS[this.bytes[place + STEP]];
  }

  /** A slave that is alive has missed a request, which came after `quietMs` of silence. */
  noteLoss(place: number, quietMs: number): void {
    const { bytes } = this;
    if (!this.isTelling(place, quietMs) || ++bytes[place + LOSSES] < LOSSES_TO_LENGTHEN) return;
    bytes[place + STEP] = Math.min(LONGEST, bytes[place + STEP] + 1);
    bytes[place + LOSSES] = bytes[place + ANSWERS] = 0;
  }

  noteAnswer(place: number, quietMs: number): void {
    const { bytes } = this;
    if (!this.isTelling(place, quietMs)) return;
    bytes[place + LOSSES] = 0;
    if (bytes[place + STEP] === 0 || ++bytes[place + ANSWERS] < ANSWERS_TO_SHORTEN) return;
    bytes[place + STEP]--;
    bytes[place + ANSWERS] = 0;
    bytes[place + LOSSES] = LOSSES_TO_LENGTHEN - 1;
  }

  /** A request on a line that had long been quiet says nothing of the pause. */
  private isTelling(place: number, quietMs: number): boolean {
    return quietMs < (PAUSES_MS[this.bytes[place + STEP] + 1] ?? 2 * PAUSES_MS[LONGEST]);
  }
}
