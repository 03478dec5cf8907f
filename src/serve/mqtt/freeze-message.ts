import type { StoredFreeze } from "../../billing/ledger/stored-freeze.ts";
import type { Platform } from "../../platform/platform.ts";
import { freezeJson } from "../formats/freeze-formats.ts";
import type { Outlet } from "./outlet.ts";

const PIECE_CHARACTERS = 256;

/** One freeze on its way. MQTT puts a payload's length first, so its text is made twice, and never held whole. */
export class FreezeMessage {
  state: "measuring" | "sending" | "sent" = "measuring";
  private texts: Iterator<string> | undefined;
  private bytesLeft = 0;

  constructor(
    readonly freeze: StoredFreeze,
    private readonly platform: Platform,
  ) {}

  /** Throws a FreezeLost if the ledger no longer holds it whole. */
  step(outlet: Outlet, topic: string): void {
    const bytes = this.platform.encode(this.nextPiece());
    if (this.state === "measuring") {
      this.bytesLeft += bytes.length;
      if (this.texts) return;
      outlet.begin(topic, this.bytesLeft, "confirmed");
      this.state = "sending";
      return;
    }
    this.bytesLeft -= bytes.length;
    if (this.bytesLeft < 0 || (this.bytesLeft > 0 && !this.texts))
      throw new Error("a freeze changed while it was being sent");
    outlet.add(bytes);
    if (this.bytesLeft > 0) return;
    this.state = "sent";
    this.texts = undefined;
  }

  /** An empty string ends a piece early, as it ends an HTTP reply's turn. After the last, `texts` is undefined. */
  private nextPiece(): string {
    this.texts ??= freezeJson(this.freeze)[Symbol.iterator]();
    let piece = "";
    while (this.texts && piece.length < PIECE_CHARACTERS) {
      const { done, value } = this.texts.next();
      if (done) this.texts = undefined;
      else if (value === "") break;
      else piece += value;
    }
    return piece;
  }
}
