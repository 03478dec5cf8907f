import type { Gateway } from "../gateway/gateway.ts";
import type { Hardware } from "../platform/hardware.ts";
import { messageOf } from "../util/errors.ts";
import type { FirmwareBoard } from "./board.ts";
import type { Caution } from "./caution.ts";
import type { Console } from "./console.ts";
import type { Starts } from "./starts.ts";
import { FAILURES_UNTIL_SAFE_MODE, withoutAccess } from "./stored-config.ts";

const TICK_MS = 1000;
/** An idle bus turns once a minute, and no request takes nearly this long. */
const STUCK_BUS_MS = 180_000;
const HEALTHY_AFTER_MS = 90_000;
/** A new image that cannot be reached in this time could not be replaced either. */
const TRIAL_MS = 600_000;
/** The cause of the crashes may have passed, and nobody may come to look. */
const SAFE_MODE_MS = 3_600_000;
const BUTTON_TICKS = 5;
const REPLY_MS = 1000;
/** A restart does not cut into a freeze, nor begin when one is this near; but it waits no longer than the limit. */
const FREEZE_CLEARANCE_MS = 30_000;
const MAX_RESTART_WAIT_MS = 300_000;

/** Once a second: the watchdog, the button, the console, the network, the clock, and whether to go on running. */
export class Supervisor {
  private healthyAtMs = HEALTHY_AFTER_MS;
  private hasSettled = false;
  private isOnTrial: boolean;
  private buttonTicks = 0;
  private isStuck = false;

  constructor(
    private readonly hardware: Hardware,
    private readonly board: FirmwareBoard,
    private readonly gateway: Gateway,
    private readonly starts: Starts,
    private readonly console: Console,
    private readonly caution: Caution | undefined,
  ) {
    this.isOnTrial = hardware.isOnTrial();
  }

  tick(): void {
    const { clock } = this.hardware;
    const { network, time } = this.board;
    const nowMs = clock.monotonicMs();
    clock.after(TICK_MS, () => this.tick());
    this.guardProgress(nowMs);
    this.watchButton();
    network.tend();
    time.tend(network.timeServer);
    this.judgeHealth(nowMs);
    if (this.hardware.console.wasKeyPressed()) this.console.report(network.status(), this.gateway.safeMode);
    if (this.isTimeToRestart(nowMs)) this.restart();
  }

  private guardProgress(nowMs: number): void {
    const stuck = this.gateway.buses.find(
      ({ turnedAtMs, reader }) => nowMs - Math.max(turnedAtMs, reader.line.requestedAtMs) > STUCK_BUS_MS,
    );
    if (!stuck) this.hardware.feedWatchdog();
    else if (!this.isStuck)
      this.gateway.events.add(`bus ${stuck.config.name} is stuck; the watchdog will restart the board`);
    this.isStuck = stuck !== undefined;
  }

  private watchButton(): void {
    this.buttonTicks = this.hardware.isButtonDown() ? this.buttonTicks + 1 : 0;
    if (this.buttonTicks !== BUTTON_TICKS + 1) return;
    const { events } = this.gateway;
    this.gateway.changeConfig(withoutAccess).then(
      () => events.add("the button has reset the tokens and the network"),
      (error: unknown) => events.add(`the button's reset failed: ${messageOf(error)}`),
    );
  }

  private judgeHealth(nowMs: number): void {
    const { gateway, board } = this;
    if (gateway.safeMode) this.healthyAtMs = nowMs + HEALTHY_AFTER_MS;
    const isHealthy = nowMs >= this.healthyAtMs && !this.isStuck;
    if (isHealthy && !this.hasSettled && (this.caution?.relax(nowMs) ?? true)) {
      this.hasSettled = true;
      this.starts.store(0);
    }
    if (this.isOnTrial && isHealthy && board.network.isReachable) {
      this.isOnTrial = false;
      this.hardware.confirmImage();
      gateway.events.add("the new firmware is healthy, and stays");
    }
    if (board.restartAskedAtMs !== undefined) return;
    if (this.isOnTrial && nowMs > TRIAL_MS) {
      gateway.events.add("the new firmware did not become healthy; going back to the one before");
      board.restart();
    } else if (gateway.safeMode && nowMs > SAFE_MODE_MS) board.restart();
  }

  private isTimeToRestart(nowMs: number): boolean {
    const waitedMs = nowMs - (this.board.restartAskedAtMs ?? Infinity);
    if (waitedMs < REPLY_MS) return false;
    const { runningTimeMs, nextTimeMs = Infinity } = this.gateway.freezer;
    const isClear =
      runningTimeMs === undefined && nextTimeMs - (this.hardware.clock.wallMs() ?? 0) > FREEZE_CLEARANCE_MS;
    return isClear || waitedMs > MAX_RESTART_WAIT_MS;
  }

  /** From safe mode, the stored configuration gets one more try. */
  private restart(): void {
    this.starts.store(this.gateway.safeMode ? FAILURES_UNTIL_SAFE_MODE - 1 : 0);
    this.gateway.stop();
    this.hardware.restart();
  }
}
