import type { BusConfig, Config } from "../../config/config.ts";
import type { Bus } from "../../live/polling/bus.ts";
import type { Reader } from "../../live/polling/reader.ts";
import { sleep } from "../../platform/clock.ts";
import type { Platform } from "../../platform/platform.ts";
import { endpointOfPort, type LineSettings, sameSettings } from "../../platform/serial.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { type Finding, Findings, MAX_FINDINGS } from "./finding.ts";
import { hasRoom, NO_ROOM } from "./room.ts";

/** What a scan needs of the gateway. A change of the configuration replaces all but the platform. */
export interface ScanSite {
  readonly config: Config;
  readonly platform: Platform;
  readonly buses: readonly Bus[];
  readonly freezer?: { readonly nextTimeMs: number | undefined };
}

export interface ScanOptions {
  /** Every address at every line setting, with the full wait for each. */
  readonly thorough?: boolean;
  /** The two searches of an M-Bus. Both run by default; with a range of addresses, only the primary one. */
  readonly primary?: boolean;
  readonly secondary?: boolean;
  /** Only the line settings that have these. */
  readonly line?: Partial<LineSettings>;
  readonly from?: number;
  readonly to?: number;
}

/** Ends a bus's scan early. With no message, it was cancelled. */
export class ScanEnded extends Error {}

const MAX_NOTES = 8;
const PORT_TRIES = 3;
/** A little longer than a line waits before it opens its port again. */
const PORT_RETRY_MS = 1100;
/** A turn that is longer than this could take from a freeze the time that it has set aside. */
const LONG_TURN_MS = 2500;
const FREEZE_MARGIN_MS = 10_000;

export const NOISE_NOTE =
  "The line is noisy: bytes arrive where no meter can be answering. Check the wiring, termination and power; meters may have been missed.";
export const SHARED_NOTE =
  "Several meters answer at this address. Disconnect all but one, and give that one a new address.";
export const OTHER_LINE_NOTE =
  "Another meter has this address at other line settings. Give one of them a new address.";
export const FIXED_LINE_NOTE = "This port has its own line settings, so no others were tried.";

/** The scan of one bus: its turns on the bus, its progress, and what it has found. */
export class BusScan {
  readonly findings = new Findings();
  readonly notes: string[] = [];
  progress = 0;
  /** What it is doing; undefined once it has ended. */
  step: string | undefined = "waiting";
  error: string | undefined;
  isCancelled = false;
  private stageFrom = 0;
  private stageTo = 0;

  constructor(
    readonly site: ScanSite,
    readonly bus: BusConfig,
    readonly options: ScanOptions,
  ) {}

  /** The bus's own settings first, then the candidates; of both, those that the options allow. */
  linesOf(candidates: readonly LineSettings[]): LineSettings[] {
    const own = this.bus.line;
    if (endpointOfPort(this.bus.port)) return [own];
    const wanted = this.options.line;
    const lines: LineSettings[] = [];
    for (const candidate of [own, ...candidates]) {
      const line = {
        baud: wanted?.baud ?? candidate.baud,
        parity: wanted?.parity ?? candidate.parity,
        stopBits: wanted?.stopBits ?? candidate.stopBits,
      };
      if (!lines.some((other) => sameSettings(other, line))) lines.push(line);
    }
    return lines;
  }

  /** Begins a stage that will take about this share of the time that is left. */
  begin(step: string, share: number): void {
    this.step = step;
    this.stageFrom = this.progress = this.stageTo;
    this.stageTo += share * (1 - this.stageTo);
  }

  advance(doneShare: number): void {
    this.progress = Math.max(this.progress, this.stageFrom + doneShare * (this.stageTo - this.stageFrom));
  }

  note(text: string): void {
    if (this.notes.length < MAX_NOTES && !this.notes.includes(text)) this.notes.push(text);
  }

  add(finding: Omit<Finding, "bus">): void {
    if (this.findings.count === MAX_FINDINGS) throw new ScanEnded(`more than ${MAX_FINDINGS} devices answer`);
    this.findings.add({ ...finding, bus: this.bus.name });
  }

  /**
   * One turn on the bus, between its polls and clear of its freezes. The bus is looked up anew each time, because
   * adopting a meter replaces it. `work` must bear being run again.
   */
  async turn<T>(takesMs: number, work: (reader: Reader) => Promise<T>): Promise<T> {
    const { clock } = this.site.platform;
    for (let attempt = 1; ; attempt++) {
      while (this.wouldDelayFreeze(takesMs) && !this.isCancelled) await sleep(clock, 1000);
      if (this.isCancelled) throw new ScanEnded();
      if (!hasRoom(this.site)) throw new ScanEnded(NO_ROOM);
      const { name, protocol, port } = this.bus;
      const bus = this.site.buses.find(({ config }) => config.name === name);
      if (bus?.config.protocol !== protocol || bus.config.port !== port) {
        throw new ScanEnded("the bus was changed or removed while it was being scanned");
      }
      try {
        return await bus.command(takesMs, work);
      } catch (error) {
        if (!(error instanceof BusFault) || error.kind !== "port" || attempt === PORT_TRIES) throw error;
        await sleep(clock, PORT_RETRY_MS);
      }
    }
  }

  private wouldDelayFreeze(takesMs: number): boolean {
    if (takesMs <= LONG_TURN_MS) return false;
    const { freezer, platform } = this.site;
    return (freezer?.nextTimeMs ?? Infinity) - (platform.clock.wallMs() ?? 0) < takesMs + FREEZE_MARGIN_MS;
  }
}

/** From a text such as "19200E1 115200N2". */
export function lineList(text: string): LineSettings[] {
  return text.split(" ").map((word) => ({
    baud: Number.parseInt(word, 10),
    parity: word.includes("E") ? "even" : word.includes("O") ? "odd" : "none",
    stopBits: word.endsWith("2") ? 2 : 1,
  }));
}
