import { crc32 } from "../../../src/util/crc.ts";
import { DAY_MS, MINUTE_MS } from "../clock.ts";
import { checkConsumption, checkFrozenValues } from "./frozen-values.ts";

const DAY_ENDS_KEPT_MS = 90 * DAY_MS;
const COLLECTING_MS = 2 * MINUTE_MS;
/** After a step back of less than this, the times that come round again keep the freezes that they have. */
const SMALL_STEP_MS = 11 * MINUTE_MS;
const CONSUMPTIONS_PER_AUDIT = 6;

/** Every freeze that the gateway has shown to anybody. None of them may change or go, but to make room. */
export class FreezeBook {
  /** By sequence number: { sequence, time, timeMs, instantMs, crc, isDelivered }. */
  private readonly known = new Map();
  private lastDelivered = 0;
  private readonly localTime;

  constructor(private readonly world) {
    this.localTime = new Intl.DateTimeFormat("sv", {
      timeZone: world.site.config.timezone,
      dateStyle: "short",
      timeStyle: "medium",
    });
  }

  get undelivered() {
    return [...this.known.values()].filter(({ isDelivered }) => !isDelivered);
  }

  note(freeze) {
    const { world } = this;
    const { sequence, time } = freeze;
    const crc = crc32(Buffer.from(JSON.stringify(freeze)));
    if (!this.known.has(sequence)) {
      world.count("checked: freezes");
      const instantMs = checkFrozenValues(world, freeze);
      this.known.set(sequence, { sequence, time, timeMs: Date.parse(time), instantMs, crc, isDelivered: false });
    }
    const first = this.known.get(sequence);
    if (first.crc !== crc)
      world.fail("freeze", `freeze ${sequence} of ${first.time} is now ${JSON.stringify(freeze)}`);
    return first;
  }

  noteDelivered(freeze) {
    const known = this.note(freeze);
    if (!known.isDelivered && known.sequence < this.lastDelivered) {
      this.world.fail("freeze", `the broker got freeze ${known.sequence} after ${this.lastDelivered}`);
    }
    known.isDelivered = true;
    this.lastDelivered = Math.max(this.lastDelivered, known.sequence);
  }

  async lookAtLatest() {
    const { world, lastDelivered } = this;
    const reply = await world.ask("GET", "/api/freezes/latest");
    const sequence = reply?.status === 200 ? this.note(reply.json).sequence : 0;
    if ([200, 404].includes(reply?.status) && sequence < lastDelivered) {
      world.fail("freeze", `the latest freeze is ${sequence}, and the broker has had ${lastDelivered}`);
    }
  }

  /** What Modbus TCP gave as the latest freeze must be in the ledger. */
  async checkRegisters(id, timeMs, method, importWh) {
    const freezes = await this.storedAt(timeMs);
    const isSame = ({ meters }) => {
      const entry = meters.find((each) => each.id === id);
      return (entry?.method ?? "none") === method && Object.is(Math.round(entry?.values.energy_import), importWh);
    };
    if (!freezes || freezes.some(isSame)) return;
    const what = `${id} ${method} at ${importWh} Wh on ${new Date(timeMs).toISOString()}`;
    this.world.fail(
      freezes.length > 0 ? "value" : "freeze",
      `Modbus TCP gave ${what}; the ledger has no such entry`,
    );
  }

  /** A request that got its 202 is served, unless the board is reset or its clock set first. Gives the freeze. */
  async request() {
    const { world } = this;
    const askedAtMs = world.nowMs;
    const reply = await world.ask("POST", "/api/freezes");
    if (reply?.status !== 202) return undefined;
    await world.clock.advance(COLLECTING_MS);
    const freezes = await this.storedAt(Date.parse(reply.json.time));
    const isExcused = world.resetAtMs >= askedAtMs || world.eras.at(-1).fromMs >= askedAtMs;
    if (freezes?.length === 0 && !isExcused)
      world.fail("freeze", `${reply.json.time} was promised, and never taken`);
    return freezes?.at(-1);
  }

  /** Reads the ledger back: what it has from `sinceMs` on, whole, and then all of its directory. */
  async audit(sinceMs) {
    const { world, known } = this;
    const recent = await world.ask("GET", `/api/freezes?from=${new Date(sinceMs).toISOString()}`);
    if (recent.json.damaged) world.fail("freeze", `${recent.json.damaged} freezes are damaged`);
    for (const freeze of recent.json.freezes) this.note(freeze);

    const expected = [...known.values()];
    const listed = (await world.ask("GET", "/api/freezes/times")).json.freezes;
    const { used } = (await world.ask("GET", "/api/status")).json.ledger;
    const present = new Set(listed.map(({ sequence }) => sequence));
    const oldest = listed.reduce(
      (least, each) => (each.kept === "interval" ? Math.min(least, each.sequence) : least),
      Infinity,
    );
    for (const freeze of expected.filter(({ sequence }) => !present.has(sequence))) {
      const madeRoom = used > 0.9 && freeze.sequence < oldest && oldest < Infinity && !this.isKeptLonger(freeze);
      if (!madeRoom) world.fail("freeze", `freeze ${freeze.sequence} of ${freeze.time} has gone from the ledger`);
      if (!freeze.isDelivered) world.fail("freeze", `freeze ${freeze.sequence} has gone before the broker had it`);
      known.delete(freeze.sequence);
      world.count("checked: freezes that made room");
    }
    await this.sampleOlder();
  }

  /** With a right clock and no fault, each scheduled freeze is taken, though a clock far ahead took one before. */
  checkSchedule(fromMs, toMs, periodMs) {
    const recent = [...this.known.values()].filter(({ instantMs }) => instantMs > fromMs - SMALL_STEP_MS);
    for (let dueMs = Math.ceil(fromMs / periodMs) * periodMs; dueMs < toMs; dueMs += periodMs) {
      this.world.count("checked: scheduled freezes");
      if (recent.some(({ timeMs, instantMs }) => timeMs === dueMs && dueMs - instantMs < SMALL_STEP_MS)) continue;
      this.world.fail("freeze", `no freeze was taken at ${new Date(dueMs).toISOString()}, in a calm`);
    }
  }

  private isKeptLonger({ timeMs, instantMs }) {
    const local = this.localTime.format(timeMs);
    return (
      local.endsWith("-01 00:00:00") ||
      (local.endsWith("00:00:00") && this.world.nowMs - instantMs < DAY_ENDS_KEPT_MS)
    );
  }

  /** Some periods, short and long, and the text of the freezes that open them. */
  private async sampleOlder() {
    const { dice } = this.world;
    const all = [...this.known.values()].sort((a, b) => a.timeMs - b.timeMs);
    for (let sample = 0; sample < CONSUMPTIONS_PER_AUDIT && all.length > 1; sample++) {
      const start = all.length - 1 - Math.floor(dice.span(1, all.length));
      const first = await this.standingFor(all[start]);
      const last = await this.standingFor(all[start + Math.floor(dice.span(1, all.length - start))]);
      if (first.timeMs < last.timeMs) await checkConsumption(this.world, first, last);
    }
  }

  /** Of the freezes of one time, a report uses the one whose clock the later steps show to have been right. */
  private async standingFor(freeze) {
    const twins = (await this.storedAt(freeze.timeMs)) ?? [];
    return { ...freeze, instantsMs: [freeze, ...twins].map(({ sequence }) => this.known.get(sequence).instantMs) };
  }

  /** Undefined if the board does not say. */
  private async storedAt(timeMs) {
    const time = new Date(timeMs).toISOString();
    const freezes = (await this.world.ask("GET", `/api/freezes?from=${time}&to=${time}`))?.json.freezes;
    for (const freeze of freezes ?? []) this.note(freeze);
    return freezes;
  }
}
