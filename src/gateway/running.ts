import { Freezer } from "../billing/freezing/freezer.ts";
import { Recorder } from "../billing/freezing/recorder.ts";
import { Ledger } from "../billing/ledger/ledger.ts";
import { Inspector } from "../commissioning/inspection/inspector.ts";
import { Scanner } from "../commissioning/scan/scanner.ts";
import { startClockSync } from "../commissioning/settings/clock-sync.ts";
import { SettingsRunner } from "../commissioning/settings/runner.ts";
import type { Config } from "../config/config.ts";
import { DEFAULT_NETWORK } from "../config/network.ts";
import { parseConfigInSteps } from "../config/parse.ts";
import { configText } from "../config/write.ts";
import { Bus } from "../live/polling/bus.ts";
import { PulseCounters } from "../live/polling/pulse-counters.ts";
import { Meter } from "../live/readings/meter.ts";
import { sleep } from "../platform/clock.ts";
import type { Flash, FlashArea } from "../platform/flash.ts";
import type { Platform } from "../platform/platform.ts";
import { Access } from "../serve/api/access.ts";
import { Restores } from "../serve/api/backup/restores.ts";
import { Router } from "../serve/api/router.ts";
import { ROUTES } from "../serve/api/routes.ts";
import { type BacnetIp, keepBacnetIp } from "../serve/bacnet-ip/service.ts";
import type { Server } from "../serve/clients.ts";
import { serveHttp } from "../serve/http/server.ts";
import { RegisterMap } from "../serve/modbus-tcp/register-map.ts";
import { serveModbusTcp } from "../serve/modbus-tcp/server.ts";
import { type MqttService, startMqtt } from "../serve/mqtt/service.ts";
import type { GatewayParts } from "../serve/parts.ts";
import { type PassThrough, startPassThroughs } from "../serve/pass-through/service.ts";
import { memoryAreas } from "../storage/areas.ts";
import { type ConfigStore, UNSTORED } from "../storage/config-store.ts";
import { EventLog } from "../storage/event-log.ts";
import { WITH_BACNET_IP } from "../util/built-with.ts";
import { InputError } from "../util/errors.ts";
import { nextTurn, stepByStep } from "../util/next-turn.ts";
import type { Steps } from "../util/steps.ts";
import { checkBoardLimits } from "./board-limits.ts";
import { compactMeters } from "./compact.ts";
import { MeterLog } from "./meter-log.ts";

export interface GatewayOptions {
  /** Keeps changes of the configuration. Without one, they last until the gateway stops. */
  readonly store?: ConfigStore;
  /** Replaces the configuration's admin token, and is never stored. */
  readonly token?: string;
  /** An event log that was begun before the gateway. */
  readonly events?: EventLog;
  /** Starts no bus and no service but the two servers, for this reason, until the configuration is saved again. */
  readonly safeMode?: string;
}

type Edit = (config: Config) => Config | Steps<Config>;

/** A configuration's meters and buses, of which the new ones have not started. */
interface Wired {
  readonly meters: readonly Meter[];
  readonly buses: readonly Bus[];
}

const QUIET_CHECK_MS = 50;
const MAX_WAITING_CHANGES = 4;

/** A unit that no meter has gives 0. */
function indexesByUnit(meters: readonly Meter[]): Uint8Array {
  const indexes = new Uint8Array(256);
  for (let index = 0; index < meters.length; index++) indexes[meters[index].config.unit] = index;
  return indexes;
}

/** A gateway's parts, and how they are replaced when its configuration changes. */
export class RunningGateway implements GatewayParts {
  readonly startedAtMs: number;
  readonly flash: (area: FlashArea) => Flash;
  readonly events: EventLog;
  readonly access: Access;
  readonly settings: SettingsRunner = new SettingsRunner(this);
  readonly scanner = new Scanner(this);
  readonly restores = new Restores();
  inspector: Inspector = new Inspector(this);
  /** By chance at first, so that a version from before a restart does not pass. */
  configVersion = Math.floor(Math.random() * 2 ** 30);
  safeMode: string | undefined;
  meters: readonly Meter[] = [];
  buses: readonly Bus[] = [];
  freezer!: Freezer;
  mqtt: MqttService | undefined;
  declare bacnetIp?: BacnetIp;
  passThroughs: readonly PassThrough[] = [];
  private clockSync: { stop(): void } | undefined;
  private map!: RegisterMap;
  private http: Server | undefined;
  private modbus: Server | undefined;
  private readonly meterLog = new MeterLog(this);
  private recorder!: Recorder;
  private pulses: PulseCounters;
  private readonly store: ConfigStore;
  private lastChange: Promise<unknown> | undefined;
  private waitingChanges = 0;
  private isStopped = false;

  constructor(
    public config: Config,
    readonly platform: Platform,
    options: GatewayOptions,
  ) {
    this.startedAtMs = platform.clock.monotonicMs();
    this.flash = platform.flash ?? memoryAreas();
    this.events = options.events ?? new EventLog(this.flash("events"), platform);
    this.access = new Access(this, options.token);
    this.pulses = new PulseCounters(platform, this.flash);
    this.store = options.store ?? UNSTORED;
    this.safeMode = options.safeMode;
  }

  get httpPort(): number {
    return this.http?.port ?? 0;
  }

  get modbusPort(): number {
    return this.modbus?.port ?? 0;
  }

  async start(): Promise<void> {
    const { config, platform } = this;
    const router = new Router(this, ROUTES);
    await stepByStep(this.openLedger());
    try {
      if (platform.board) await stepByStep(compactMeters(config.meters));
      this.apply(config, this.safeMode === undefined);
      await nextTurn();
      this.meterLog.start();
      this.inspector.start();
      this.http = await serveHttp(platform, config.http, (request) => router.answer(request));
      this.modbus = await serveModbusTcp(
        platform,
        config.modbusTcp,
        (unit, start, count, out) => this.map.read(unit, start, count, out),
        (unit, access, object) => this.map.identify(unit, access, object),
      );
    } catch (error) {
      this.stop();
      throw error;
    }
  }

  readonly requestFreeze = (): number => this.freezer.request();

  readonly stop = (): void => {
    const wasStopped = this.isStopped;
    this.isStopped = true;
    this.mqtt?.stop();
    this.bacnetIp?.stop();
    for (const passThrough of this.passThroughs) passThrough.stop();
    this.clockSync?.stop();
    this.scanner.stop();
    this.restores.hold(undefined);
    this.meterLog.stop();
    this.inspector.stop();
    this.freezer?.stop();
    if (!wasStopped) this.recorder.stop();
    for (const bus of this.buses) bus.stop();
    this.pulses.stop();
    this.http?.close();
    this.modbus?.close();
  };

  changeConfig(edit: Edit): Promise<void> {
    return this.inOrder(() => this.change(edit));
  }

  reopen(meanwhile: Steps): Promise<void> {
    // However many changes wait, a restore that has come this far must end.
    return this.inOrder(() => this.standStill(meanwhile), Infinity);
  }

  private inOrder(work: () => Promise<void>, maxWaiting = MAX_WAITING_CHANGES): Promise<void> {
    if (this.waitingChanges >= maxWaiting) {
      return Promise.reject(new InputError("several changes of the configuration are waiting; try again later"));
    }
    this.waitingChanges++;
    const change = Promise.resolve(this.lastChange).then(work);
    const leave = (): void => {
      if (--this.waitingChanges === 0) this.lastChange = undefined;
    };
    this.lastChange = change.then(leave, leave);
    return change;
  }

  private *openLedger(): Steps {
    const { clock, board } = this.platform;
    const log = this.events.addRoutine.bind(this.events);
    const ledger = new Ledger(this.flash("ledger"), log, false);
    yield* ledger.load();
    // A board's timekeeper logs the clock's steps itself, with their source.
    this.recorder = new Recorder(ledger, clock, board ? () => {} : log);
  }

  private async change(edit: Edit): Promise<void> {
    try {
      const next = await this.inQuietTurns(this.staged(await this.inQuietTurns(this.edited(edit))));
      try {
        await this.moveServers(next);
        this.store.commit();
      } catch (error) {
        await this.moveServers(this.config);
        throw error;
      }
      if (this.platform.board) await this.inQuietTurns(compactMeters(next.meters));
      await this.holdBuses();
      this.safeMode = undefined;
      this.configVersion++;
      this.apply(next, true);
      await nextTurn();
      const { length } = next.meters;
      this.events.add(`the configuration was changed; it has ${length} ${length === 1 ? "meter" : "meters"}`);
    } finally {
      for (const bus of this.buses) bus.isHeld = false;
    }
  }

  /** All that has read the flash is made anew, and so are the meters, whose first readings then tell what was missed. */
  private async standStill(meanwhile: Steps): Promise<void> {
    await this.holdBuses();
    this.apply(this.config, false);
    this.mqtt?.stop();
    this.mqtt = undefined;
    this.freezer.stop();
    await nextTurn();
    this.inspector.stop();
    await nextTurn();
    this.pulses.stop();
    try {
      await stepByStep(this.recorder.exclusive(meanwhile));
    } finally {
      this.recorder.stop();
      await stepByStep(this.openLedger());
      if (!this.isStopped) {
        this.pulses = new PulseCounters(this.platform, this.flash);
        this.inspector = new Inspector(this);
        this.apply(this.config, this.safeMode === undefined);
        this.inspector.start();
      }
    }
  }

  /** A step a turn. Erasing flash would spoil a countdown, and a board's heap has no room for polls meanwhile. */
  private async inQuietTurns<Result>(steps: Steps<Result>): Promise<Result> {
    for (;;) {
      await this.holdBuses();
      const step = steps.next();
      if (step.done) return step.value;
    }
  }

  /** Apart from `staged`, since XS keeps all that a finished generator held for as long as its caller runs. */
  private *edited(edit: Edit): Steps<Config> {
    const editing = edit(this.config);
    return "next" in editing ? yield* editing : editing;
  }

  /** What will be read at the next start, checked as it will be then. */
  private *staged(edited: Config): Steps<Config> {
    const { platform, store } = this;
    function* pieces(): Generator<Uint8Array> {
      for (const text of configText(edited, true)) yield platform.encode(text);
    }
    const text = store.stageInSteps ? yield* store.stageInSteps(pieces()) : store.stage(pieces());
    const next = yield* parseConfigInSteps(text, edited);
    if (platform.board) checkBoardLimits(next, platform.board.traits, platform.maxClients);
    return next;
  }

  private async moveServers({ http, modbusTcp }: Config): Promise<void> {
    await this.http?.move(http);
    await this.modbus?.move(modbusTcp);
  }

  /** Returns once no freeze is running and no bus is in the middle of a turn. */
  private async holdBuses(): Promise<void> {
    for (;;) {
      if (this.isStopped) throw new InputError("the gateway is stopping");
      const isFreezing = this.freezer.runningTimeMs !== undefined;
      for (const bus of this.buses) bus.isHeld = !isFreezing;
      if (!isFreezing && this.buses.every((bus) => bus.isBetweenTurns)) return;
      await sleep(this.platform.clock, QUIET_CHECK_MS);
    }
  }

  /** A meter or bus whose part of the configuration is the same object as before goes on undisturbed. */
  private wired(config: Config, polls: boolean): Wired {
    const { platform, meters: oldMeters, buses: oldBuses } = this;
    const meters: Meter[] = [];
    const buses: Bus[] = [];
    const oldIndexes = indexesByUnit(oldMeters);
    for (const own of polls ? config.meters : []) {
      const old: Meter | undefined = oldMeters[oldIndexes[own.unit]];
      meters.push(old?.config === own ? old : new Meter(own));
    }
    for (const own of polls ? config.buses : []) {
      const onBus = meters.filter((meter) => meter.config.bus === own);
      const isSame = (old: Bus): boolean =>
        old.config === own &&
        old.meters.length === onBus.length &&
        old.meters.every((meter, at) => meter === onBus[at]);
      buses.push(oldBuses.find(isSame) ?? new Bus(own, onBus, platform, this.pulses));
    }
    return { meters, buses };
  }

  /** One turn, so that a board's heap does not hold the old buses and the new ones while it serves clients. */
  private apply(config: Config, polls: boolean): void {
    const { meters, buses } = this.wired(config, polls);
    const { platform, buses: oldBuses } = this;
    this.freezer?.stop();
    this.mqtt?.stop();
    for (const passThrough of this.passThroughs) passThrough.stop();
    this.config = config;
    this.pulses.configure(this.safeMode ? [] : config.meters);
    this.meters = meters;
    this.buses = buses;
    this.recorder.configure(this.meters, config.freezeEveryMs, config.timezone);
    for (const bus of this.buses) bus.poller.witness = this.recorder.watch;
    for (const bus of oldBuses) if (!this.buses.includes(bus)) bus.stop();
    for (const bus of this.buses) if (!oldBuses.includes(bus)) bus.start(oldBuses);
    this.freezer = new Freezer(platform.clock, this.meters, this.buses, config.freezeEveryMs, {
      recorder: this.recorder,
      zone: config.timezone,
      log: (text) => this.events.addRoutine(text),
    });
    this.map = new RegisterMap(this);
    this.freezer.start();
    this.mqtt = startMqtt(this);
    if (WITH_BACNET_IP) this.bacnetIp = keepBacnetIp(this, polls ? config.bacnetIp : undefined, this.bacnetIp);
    this.passThroughs = startPassThroughs(this, config.passThrough);
    this.clockSync?.stop();
    this.clockSync = startClockSync(this);
    platform.board?.useNetwork(config.network ?? DEFAULT_NETWORK);
  }
}
