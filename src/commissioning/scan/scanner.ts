import type { BusConfig } from "../../config/config.ts";
import type { Timer } from "../../platform/clock.ts";
import { endpointOfPort, isModbusTcp } from "../../platform/serial.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { WITH_LON } from "../../util/built-with.ts";
import { InputError, messageOf } from "../../util/errors.ts";
import { scanBacnet } from "./bacnet-scan.ts";
import { BusScan, FIXED_LINE_NOTE, ScanEnded, type ScanOptions, type ScanSite } from "./bus-scan.ts";
import { PRESS_ADVICE, scanLon } from "./lon-scan.ts";
import { scanMbus } from "./mbus-scan.ts";
import { scanModbus } from "./modbus-scan.ts";
import { type Offer, offersOf } from "./offers.ts";
import { hasRoom, hasSmallHeap, NO_ROOM } from "./room.ts";

export type ScanState = "idle" | "running" | "done" | "cancelled";

/** A result is let go after this time, for the heap's sake. */
const KEEP_MS = 3_600_000;
const ROOM_CHECK_MS = 500;

function searchOf({ protocol }: BusConfig): ((scan: BusScan) => Promise<void>) | undefined {
  if (protocol === "mbus") return scanMbus;
  if (protocol === "bacnet") return scanBacnet;
  if (WITH_LON && protocol === "lon") return scanLon;
  return protocol === "modbus" ? scanModbus : undefined;
}

function adviceOf({ bus: { protocol }, options }: BusScan): string {
  if (WITH_LON && protocol === "lon") return PRESS_ADVICE;
  const wiring = protocol === "mbus" ? "that the level converter is a master" : "whether A and B are swapped";
  const check = `No meter answered. Check the meters' power, the wiring, and ${wiring}.`;
  if (protocol === "bacnet") return `${check} Only the bus's own baud rate was tried.`;
  return options.thorough ? check : `${check} A thorough scan tries more line settings.`;
}

/** Runs one scan at a time, of one bus or of all at once, and keeps its result. It outlives changes of the configuration. */
export class Scanner {
  scans: readonly BusScan[] = [];
  private startedAtMs = 0;
  private endedAtMs: number | undefined;
  private expiry: Timer | undefined;

  constructor(private readonly site: ScanSite) {}

  get state(): ScanState {
    if (this.scans.length === 0) return "idle";
    if (this.scans.some(({ isCancelled }) => isCancelled)) return "cancelled";
    return this.endedAtMs === undefined ? "running" : "done";
  }

  get progress(): number {
    return this.scans.reduce((sum, { progress }) => sum + progress, 0) / Math.max(1, this.scans.length);
  }

  get elapsedMs(): number {
    if (this.scans.length === 0) return 0;
    return (this.endedAtMs ?? this.site.platform.clock.monotonicMs()) - this.startedAtMs;
  }

  offers(): Iterable<Offer> {
    return offersOf(this.site.config, this.scans);
  }

  /** With no name, every bus that can be scanned is. The promise is kept when all have ended, and never fails. */
  start(busName: string | undefined, options: ScanOptions): Promise<void> {
    const buses = this.busesOf(busName);
    if (!hasRoom(this.site)) throw new InputError(NO_ROOM);
    if ((options.from ?? 0) > (options.to ?? Infinity)) throw new InputError("the first address is above the last");
    if (options.primary === false && options.secondary === false) {
      throw new InputError("a scan needs the primary or the secondary search");
    }
    this.stop();
    const { clock } = this.site.platform;
    const scans = buses.map((bus) => new BusScan(this.site, bus, options));
    this.scans = scans;
    this.startedAtMs = clock.monotonicMs();
    this.endedAtMs = undefined;
    return this.runAll(scans);
  }

  /** What has been found stays. A request that is on the wire runs to its end. */
  cancel(): void {
    if (this.state !== "running") return;
    for (const scan of this.scans) {
      scan.isCancelled = true;
      scan.step = undefined;
    }
    this.end();
  }

  /** Cancels, and forgets the result. */
  stop(): void {
    this.cancel();
    this.expiry?.cancel();
    this.expiry = undefined;
    this.scans = [];
  }

  private end(): void {
    this.endedAtMs = this.site.platform.clock.monotonicMs();
    this.keepUntil(this.endedAtMs + KEEP_MS);
  }

  private keepUntil(untilMs: number): void {
    const { platform } = this.site;
    for (const scan of hasRoom(this.site) ? [] : this.scans) {
      if (scan.findings.count > 0) scan.note(`The result was let go: ${NO_ROOM}.`);
      scan.findings.clear();
    }
    const leftMs = untilMs - platform.clock.monotonicMs();
    if (leftMs <= 0) this.stop();
    else
      this.expiry = platform.clock.after(hasSmallHeap(platform) ? ROOM_CHECK_MS : leftMs, () =>
        this.keepUntil(untilMs),
      );
  }

  private busesOf(name: string | undefined): BusConfig[] {
    const all = this.site.buses.map(({ config }) => config).filter(searchOf);
    if (all.length === 0)
      throw new InputError("no bus that can be scanned is running; add one to the configuration");
    const buses = all.filter((bus) => name === undefined || bus.name.toLowerCase() === name.toLowerCase());
    if (buses.length > 0) return buses;
    throw new InputError(
      `there is no bus "${name}" to scan; the buses are: ${all.map((bus) => bus.name).join(", ")}`,
    );
  }

  private async runAll(scans: readonly BusScan[]): Promise<void> {
    if (hasSmallHeap(this.site.platform)) {
      for (const scan of scans) await this.run(scan);
    } else await Promise.all(scans.map((scan) => this.run(scan)));
    if (this.scans === scans && this.endedAtMs === undefined) this.end();
  }

  private async run(scan: BusScan): Promise<void> {
    try {
      if (endpointOfPort(scan.bus.port) && !isModbusTcp(scan.bus.port)) scan.note(FIXED_LINE_NOTE);
      await searchOf(scan.bus)?.(scan);
      if (scan.findings.count === 0) scan.note(adviceOf(scan));
    } catch (error) {
      if (!scan.isCancelled) scan.error = messageOf(error);
      if (!(error instanceof ScanEnded || error instanceof BusFault)) {
        this.site.platform.log(`bug in the scan of bus ${scan.bus.name}: ${messageOf(error)}`);
      }
    }
    if (!scan.isCancelled) scan.progress = 1;
    scan.step = undefined;
  }
}
