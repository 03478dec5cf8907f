import { parseConfig } from "../../src/config/parse.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { FIRMWARE_TEXT, fakeBoard, POWER_ON, TOKEN } from "../support/fake-board.ts";
import { Broker } from "./broker.ts";
import { BusGuard } from "./checks/bus.ts";
import { FreezeBook } from "./checks/freezes.ts";
import { EXPOSE_ROOT } from "./checks/memory.ts";
import { checkMessage } from "./checks/outlets.ts";
import { DAY_MS, MINUTE_MS, QuickClock } from "./clock.ts";
import { Diary } from "./diary.ts";
import { diceFor } from "./dice.ts";
import { withRouter } from "./router.ts";
import { siteFor } from "./sites.ts";
import { Place } from "./truth.ts";
import { drivePulses, FragileFlash, Tap, timeServer } from "./wiring.ts";

/** Small, so that the ledger fills and makes room again within a run. */
const LEDGER_BYTES = 256 * 1024;
const SOFTWARE = 3;
/** Pulses are stored once a minute, and not counted until the firmware has started. */
const UNSAVED_PULSES_MS = MINUTE_MS + 1000;

/** One board with all that surrounds it. */
export class World extends Diary {
  /** The configurations that may be in force: two or more while a change has not been confirmed. */
  configs;
  /** Each setting of the board's clock, as its error from then on, to within half a second. */
  eras = [];
  /** When the board last lost its run. */
  resetAtMs = 0;
  isRestartAsked = false;
  /** The things that a fault has hold of. */
  readonly struck = new Set();
  private isCutting = false;
  private wrapTimer;
  board;

  constructor(
    readonly seed,
    onNote,
  ) {
    super(onNote);
    const dice = diceFor(seed);
    const site = siteFor(seed);
    // Shortly before the end of a month, so that a short run meets one too.
    const clock = new QuickClock(
      Date.UTC(2026, 1 + dice.below(12)) - 2 * 60 * MINUTE_MS - dice.below(site.roundMs),
    );
    const config = parseConfig(Buffer.from(JSON.stringify(site.config)));
    const panel = new SimulatedPanel(config, clock, { seed });
    Object.assign(this, { dice, site, clock, configs: [site.config] });
    this.places = config.meters.map(({ id }) => new Place(panel.meter(id), clock));
    this.taps = new Map();
    for (const bus of config.buses.filter(({ protocol }) => protocol !== "pulse" && protocol !== "lon")) {
      const medium = panel.medium(bus.name);
      this.taps.set(bus.name, new Tap(medium, new BusGuard(this, bus, medium), dice));
    }
    this.router = site.buses.lon && panel.router("lon");
    this.broker = new Broker(clock, (topic, payload) => checkMessage(this, topic, payload));
    this.timeServer = timeServer(clock);
    this.freezes = new FreezeBook(this);
  }

  /** `patch` may plant a fault in the firmware's text. */
  async switchOn(patch) {
    const { clock, dice, taps } = this;
    const text = patch(FIRMWARE_TEXT).replaceAll("Math.random()", "globalThis.random()") + EXPOSE_ROOT;
    const board = await fakeBoard(this.site.board, {
      clock,
      firmwareText: text,
      globals: { random: dice.random },
      panel: { medium: (name) => taps.get(name) },
      parityErrors: (name) => taps.get(name).parityErrors,
      hosts: { "pool.ntp.org": "10.0.0.1" },
      dial: this.broker.dial,
      onDatagram: await withRouter(this.router, this.timeServer.onDatagram),
      onReset: (reason) => this.noteReset(reason),
      onTimeSet: () => this.board && this.noteClockSet(),
    });
    this.board = board;
    for (const [name, { size }] of board.partitions) {
      if (name.startsWith("ota")) continue;
      const onCut = (what) => this.cutPower(`power cut in a flash ${what}`, name);
      board.partitions.set(name, new FragileFlash(name === "ledger" ? LEDGER_BYTES : size, dice.random, onCut));
    }
    for (const place of this.places) if (place.isPulse) drivePulses(this, place);
    this.cutPower("first start", "", 0);
    await clock.advance(2000);
    await board.setUp();
    const { status, text: answer } = await board.admin("PUT", "/api/config", this.site.config);
    if (status !== 200) throw new Error(answer);
    this.resetAtMs = this.nowMs;
    for (const place of this.places) if (place.isPulse) place.uncountedWh = place.usedWh(0, this.nowMs);
  }

  place(id) {
    return this.places.find((place) => place.id === id);
  }

  /** The longest poll period that a meter may have now. */
  periodMs(id) {
    const periods = this.configs.map(({ meters }) => meters.find((meter) => meter.id === id)?.every ?? 0);
    return 1000 * Math.max(...periods);
  }

  cutPower(fault, detail = "", offMs = this.dice.span(1, this.site.longestFaultMs), reason = POWER_ON) {
    const { board } = this;
    if (board.run.hasEnded) return;
    this.strike(fault, `${detail} for ${Math.round(offMs)} ms`);
    this.isCutting = true;
    board.offMs = offMs;
    board.run.end(reason);
    board.offMs = 0;
    this.isCutting = false;
  }

  /** Undefined if the board is off, or the reply does not come whole. */
  async ask(method, path, body = undefined) {
    if (!this.board.run.listeners.has(80)) return undefined;
    try {
      const reply = await this.board.http(method, path, { body, token: method === "GET" ? undefined : TOKEN });
      if (reply.status === 500) this.fail("health", `${method} ${path}: ${reply.text}`);
      return reply.json && reply;
    } catch (error) {
      if (error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  private noteReset(reason) {
    const { board, dice, nowMs } = this;
    if (!this.isCutting && !(this.isRestartAsked && reason === SOFTWARE))
      this.fail("health", `the board has reset itself, with reason ${reason}`);
    this.resetAtMs = nowMs;
    board.wrapsAfterMs = Math.round(dice.span(100, Math.min(DAY_MS, this.site.roundMs)));
    this.watchForWrap(board.offMs + 500 + board.wrapsAfterMs);
    for (const place of this.places) {
      if (place.isPulse)
        place.uncountedWh += 2 + place.usedWh(nowMs - UNSAVED_PULSES_MS, nowMs + board.offMs + 1000);
    }
  }

  private watchForWrap(delayMs) {
    this.wrapTimer?.cancel();
    this.wrapTimer = this.clock.after(delayMs, () => {
      this.strike("tick wrap");
      this.watchForWrap(2 ** 32);
    });
  }

  private noteClockSet() {
    const { board, clock, eras, nowMs } = this;
    const errorMs = board.systemOffsetMs + clock.monotonicMs() - nowMs;
    if (eras.length > 0) eras.at(-1).untilMs = nowMs;
    eras.push({ errorMs, fromMs: nowMs, untilMs: Infinity });
  }
}
