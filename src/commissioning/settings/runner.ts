import type { Reader } from "../../live/polling/reader.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { type Cell, type Codes, passOver } from "../../meters/shared/controls.ts";
import { NOW, shownText } from "../../meters/shared/field-values.ts";
import { InputError, messageOf } from "../../util/errors.ts";
import { ControlRefused, type Installation } from "./installation.ts";
import { Move } from "./move.ts";
import {
  type AnyCommand,
  type AnyControl,
  type AnySetting,
  checkRequest,
  type Outcome,
  type Values,
  valuesOf,
  type WriteRequest,
} from "./requests.ts";
import { Session } from "./session.ts";
import { runCommand, writeSetting } from "./writes.ts";

/** With the one that is running. Reads need no token, so they leave room for writes. */
const MAX_REQUESTS = 6;
const MAX_REQUESTS_FOR_A_READ = 4;
const MAX_CLOCK_ERROR_MS = 2000;

export interface ReadResult {
  readonly values: Values;
  /** Of a report. */
  readonly rows?: Iterable<readonly Cell[]>;
}

/** As in "frequency=60 (was 50)". A secret is never in it. */
function describeChange({ fields }: AnyControl, given: Codes, before: Codes): string {
  return fields
    .filter(({ name }) => name in given)
    .map((field) => {
      const was = field.name in before ? ` (was ${shownText(field, before[field.name])})` : "";
      return ` ${field.name}=${shownText(field, given[field.name])}${was}`;
    })
    .join("");
}

function carryOut(
  session: Session,
  control: AnySetting | AnyCommand,
  given: Codes,
  password: string | undefined,
): Promise<Outcome> {
  if (control.kind === "command") return runCommand(session, control, given, password);
  if (control.role === "link") return new Move(session, control, given, password).run();
  return writeSetting(session, control, given, password);
}

/** Reads and writes meters' settings, one request at a time: two writes never mix, and the heap holds only one. */
export class SettingsRunner {
  /** Hears of each write of a user that the meter has taken. */
  onWritten: ((meter: Meter, control: AnyControl, given: Codes, password?: string) => void) | undefined;
  private requests = 0;
  /** Each lets one waiting request begin. */
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly site: Installation) {}

  /** This and `write` throw at once if the request is wrong: each async frame costs XS about 50 slots. */
  read(meter: Meter, control: AnyControl): Promise<ReadResult> {
    if (control.kind === "command" || !control.read) {
      throw new InputError(`${control.name} can be written, but not read`);
    }
    return this.queued(meter, MAX_REQUESTS_FOR_A_READ, async (session) => {
      const isKnown = !session.meter.error && session.meter.quality(session.clock.monotonicMs()) === "good";
      if (!isKnown) await session.identify();
      if (control.kind === "setting") {
        return { values: valuesOf(control.fields, await session.readSetting(control)) };
      }
      const { codes, rows } = await session.visit(control.read);
      return { values: valuesOf(control.fields, codes), rows };
    });
  }

  /** Reads what is no setting, in turn with them. The meter need not be good, nor of its model. */
  inspect<T>(meter: Meter, work: (reader: Reader) => Promise<T>): Promise<T> {
    return this.queued(meter, MAX_REQUESTS_FOR_A_READ, (session) => session.turn(work));
  }

  write(meter: Meter, control: AnyControl, request: WriteRequest): Promise<Outcome> {
    if (control.kind === "report") throw new InputError(`${control.name} can be read, but not written`);
    const given = checkRequest(meter.config, control, request);
    const latches = control.kind === "setting" && control.role === "latch" && Object.values(given).some(Boolean);
    if (latches && this.site.config.freezeEveryMs !== undefined) {
      throw new ControlRefused(
        "conflict",
        "the meter has one set of freeze registers, and its own freezes would overwrite the gateway's scheduled ones; take freeze.every out of the configuration first",
      );
    }
    return this.queued(meter, MAX_REQUESTS, async (session) => {
      const outcome = await this.logged(session, control, given, request.password);
      this.onWritten?.(session.meter, control, given, request.password);
      return outcome;
    });
  }

  /** A write of the gateway's own. `isDue` is asked when its turn has come, so after any write of a user before it. */
  writeIf(
    meter: Meter,
    setting: AnySetting,
    given: Codes,
    password: string | undefined,
    isDue: (visit: unknown) => Promise<boolean>,
  ): Promise<void> {
    return this.queued(meter, MAX_REQUESTS, async (session) => {
      if (await session.visit(isDue)) await this.logged(session, setting, given, password);
    });
  }

  /** A full poll out of turn. It counts as a read, so a flood of them keeps out neither polls nor writes. */
  pollNow(meter: Meter): Promise<void> {
    return this.queued(meter, MAX_REQUESTS_FOR_A_READ, (session) =>
      session.turn((_reader, { meters, poller }) => poller.pollNow(meters.indexOf(session.meter))),
    );
  }

  /** Sets a meter's clock if it is off by more than reading it can explain. */
  keepInStep(meter: Meter, clock: AnySetting): Promise<void> {
    return this.queued(meter, MAX_REQUESTS, async (session) => {
      const isInStep = await session.visit(async (visit) => {
        const startMs = session.localMs();
        const time = Number((await clock.read?.(visit))?.time);
        const resolutionMs = clock.fields[0].type === "time" ? clock.fields[0].resolutionMs : 0;
        // It was set to the nearest step, and shows the last whole one.
        const slackMs = resolutionMs / 2 + MAX_CLOCK_ERROR_MS;
        return time > startMs - resolutionMs - slackMs && time < session.localMs() + slackMs;
      });
      if (!isInStep) await this.logged(session, clock, { time: NOW }, undefined);
    });
  }

  private async logged(
    session: Session,
    control: AnySetting | AnyCommand,
    given: Codes,
    password: string | undefined,
  ): Promise<Outcome> {
    let ending = "";
    let cause = "";
    try {
      const outcome = await carryOut(session, control, given, password);
      ending = outcome.verified ? "verified" : "not verified";
      if (control.confirm && outcome.verified) await session.acceptReset().catch(passOver);
      return outcome;
    } catch (error) {
      ending = "failed";
      cause = `: ${messageOf(error)}`;
      throw error;
    } finally {
      const deed = `${control.kind === "command" ? "do" : "set"} ${control.name}`;
      const values = describeChange(control, given, session.before);
      // The log cuts a long line, so the ending comes first.
      if (session.hasSent) this.site.events.add(`${session.meter.config.id}: ${ending}: ${deed}${values}${cause}`);
    }
  }

  private async queued<T>(
    { config: { id, model } }: Meter,
    limit: number,
    work: (session: Session) => Promise<T>,
  ): Promise<T> {
    if (this.requests >= limit) {
      throw new ControlRefused("busy", `${this.requests} requests to meters are under way; try again shortly`);
    }
    if (++this.requests > 1) await new Promise<void>((begin) => this.waiting.push(begin));
    try {
      // A request before this one may have moved the meter.
      const meter = this.site.meters.find(({ config }) => config.id === id && config.model === model);
      if (!meter) throw new ControlRefused("conflict", `the configuration of ${id} was changed meanwhile`);
      return await work(new Session(this.site, meter));
    } finally {
      this.requests--;
      this.waiting.shift()?.();
    }
  }
}
