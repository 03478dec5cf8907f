import type { NetworkStatus } from "../platform/board.ts";
import type { Hardware } from "../platform/hardware.ts";
import type { EventLog } from "../storage/event-log.ts";
import { VERSION } from "../util/version.ts";

/** With the rest of a report, they fit the console's buffer. */
const RECENT_EVENTS = 8;

/** A meter's or a user's text must not steer the terminal. */
function plain(text: string): string {
  let line = "";
  for (const character of text)
    line += character < " " || (character >= "\x7f" && character < "\xa0") ? "?" : character;
  return line;
}

function stamp(wallMs: number | undefined): string {
  return wallMs === undefined ? "(no time)" : `${new Date(wallMs).toISOString().slice(0, 19)}Z`;
}

function linkText({ kind, address, mac, hostname }: NetworkStatus): string {
  const state = address ? `up, address ${address}, name ${hostname}.local` : "down, or no address yet";
  return `link: ${kind}, ${state}${mac ? `, MAC ${mac}` : ""}`;
}

/** What someone with a cable and a terminal sees: each event as it happens, and a report at the start and on Enter. */
export class Console {
  constructor(
    private readonly hardware: Hardware,
    private readonly events: EventLog,
  ) {}

  tell(event: string): void {
    this.print(`${stamp(this.hardware.clock.wallMs())} ${event}`);
  }

  report(network?: NetworkStatus, safeMode?: string): void {
    const { name, resetReason, clock } = this.hardware;
    const upSeconds = Math.floor(clock.monotonicMs() / 1000);
    this.print("");
    this.print(`metergate ${VERSION} on ${name}, up ${upSeconds} s, reset reason: ${resetReason}`);
    if (network) this.print(linkText(network));
    if (safeMode) this.print(`safe mode: ${safeMode}`);
    this.print("last events:");
    for (const { timeMs, text } of this.events.recent(RECENT_EVENTS)) this.print(`  ${stamp(timeMs)} ${text}`);
    this.print("Press Enter for this report.");
  }

  private print(line: string): void {
    this.hardware.console.write(`${plain(line)}\r\n`);
  }
}
