import { type Description, describeField, describeHead } from "../commissioning/settings/describe.ts";
import type { Installation } from "../commissioning/settings/installation.ts";
import {
  controlNamed,
  controlsOf,
  type Outcome,
  type Values,
  type WriteRequest,
} from "../commissioning/settings/requests.ts";
import { SettingsRunner } from "../commissioning/settings/runner.ts";
import type { Config } from "../config/config.ts";
import { parseConfig } from "../config/parse.ts";
import { configText } from "../config/write.ts";
import { Bus } from "../live/polling/bus.ts";
import { Meter } from "../live/readings/meter.ts";
import type { Cell } from "../meters/shared/controls.ts";
import type { Platform } from "../platform/platform.ts";
import type { ConfigStore } from "../storage/config-store.ts";
import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import type { GatewayHttp } from "./gateway-http.ts";

export interface Readout {
  readonly values: Values;
  readonly columns?: readonly string[];
  readonly rows?: readonly (readonly Cell[])[];
}

/** One meter's controls, however the meter is reached. */
export interface MeterClient {
  describe(): Promise<Description[]>;
  read(control: Description): Promise<Readout>;
  write(control: Description, request: WriteRequest): Promise<Outcome>;
  close?(): void;
}

/** Opens the meter's port itself. It polls nothing, and keeps the configuration's file in step with the meter. */
export class PortClient implements MeterClient, Installation {
  readonly freezer = { quietForMs: Infinity };
  readonly events = { add: console.error };
  meters: readonly Meter[];
  readonly buses: readonly Bus[];
  private readonly runner = new SettingsRunner(this);

  constructor(
    public config: Config,
    readonly platform: Platform,
    private readonly store: ConfigStore,
    private readonly id: string,
  ) {
    this.meters = config.meters.map((meter) => new Meter(meter));
    this.buses = [new Bus(this.meter.config.bus, [], platform)];
    this.buses[0].start();
  }

  async describe(): Promise<Description[]> {
    const { config } = this.meter;
    return controlsOf(config).map((control) => ({
      ...describeHead(config, control),
      fields: control.fields.map(describeField),
    }));
  }

  async read({ name, columns }: Description): Promise<Readout> {
    const { values, rows } = await this.runner.read(this.meter, controlNamed(this.meter.config, name));
    return { values, columns, rows: rows && [...rows] };
  }

  async write({ name }: Description, request: WriteRequest): Promise<Outcome> {
    return this.runner.write(this.meter, controlNamed(this.meter.config, name), request);
  }

  async changeConfig(edit: (config: Config) => Config): Promise<void> {
    const edited = edit(this.config);
    const pieces = Array.from(configText(edited, true), this.platform.encode);
    parseConfig(this.store.stage(pieces), edited);
    this.store.commit();
    this.config = edited;
    this.meters = edited.meters.map((meter) => new Meter(meter));
  }

  close(): void {
    this.buses[0].stop();
  }

  private get meter(): Meter {
    const meter = this.meters.find(({ config }) => config.id === this.id);
    if (meter) return meter;
    const ids = this.meters.map(({ config }) => config.id);
    throw new InputError(
      `there is no meter "${this.id}"${ids.length > 0 ? `; the nearest is "${nearest(this.id, ids)}"` : ""}`,
    );
  }
}

/** Asks a running gateway. */
export class GatewayClient implements MeterClient {
  constructor(
    private readonly http: GatewayHttp,
    private readonly id: string,
  ) {}

  async describe(): Promise<Description[]> {
    const { controls } = await this.call<{ controls?: Description[] }>("GET", "controls");
    if (!Array.isArray(controls)) throw this.http.noGateway();
    return controls;
  }

  read({ kind, name }: Description): Promise<Readout> {
    return this.call("GET", `${kind}s/${name}`);
  }

  write({ kind, name }: Description, { texts, password, isConfirmed }: WriteRequest): Promise<Outcome> {
    const body = JSON.stringify({ ...Object.fromEntries(texts), password, confirm: isConfirmed });
    return this.call(kind === "command" ? "POST" : "PUT", `${kind}s/${name}`, body);
  }

  private call<T>(method: string, path: string, body?: string): Promise<T> {
    return this.http.json(method, `/api/meters/${encodeURIComponent(this.id)}/${path}`, body);
  }
}
