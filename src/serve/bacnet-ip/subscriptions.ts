import { type Service, writeError } from "../../protocols/bacnet/answers.ts";
import { APDU_TIMEOUT_MS, isOwn, TRIES } from "../../protocols/bacnet/own-device.ts";
import * as bacnet from "../../protocols/bacnet/protocol.ts";
import * as refusals from "../../protocols/bacnet/refusals.ts";
import { context, type TagReader, TagWriter, UNSIGNED } from "../../protocols/bacnet/tags.ts";
import type { Steps } from "../../util/steps.ts";
import type { Parts } from "../parts.ts";
import { addressBytes } from "./bvlc.ts";
import type { Directory } from "./directory.ts";
import type { Link, Peer } from "./link.ts";
import { STATUS_FLAGS, writeFlags, writeNumber } from "./objects.ts";
import type { Point } from "./points.ts";
import { ABSENT, isOfFreeze, NO_FAULT, type Sample, type Sampler } from "./samples.ts";
import type { Pace } from "./worker.ts";

interface Subscription {
  readonly key: string;
  readonly peer: Peer;
  readonly process: number;
  readonly object: number;
  readonly point: Point;
  /** In the list of all. */
  place: number;
  readonly isConfirmed: boolean;
  /** Infinity for one without a lifetime. */
  readonly endsAtMs: number;
  /** What was last notified. Undefined while a notification is owed. */
  told?: Sample;
  /** What a frozen value was last looked up under. */
  freeze?: object;
  /** Nothing is sent before this. */
  restsUntilMs: number;
  awaited?: { readonly key: string; readonly apdu: Uint8Array; tries: number };
}

export interface Notifier {
  readonly deviceId: number;
  readonly directory: Directory;
  readonly sampler: Sampler;
  readonly pace: Pace;
  readonly link: Pick<Link, "send">;
}

const MAX_ON_BOARD = 256;
const MAX_ON_HOST = 4096;
/** After a confirmed notification has had all its tries. */
const REST_MS = 30_000;
const OCTETS = 0x60;
const ACCEPTS_1024 = 0x04;

function keyOf({ host, port, remote }: Peer, number: number): string {
  return `${host}:${port}/${remote?.join() ?? ""}/${number}`;
}

function isNews(sample: Sample, told: Sample | undefined, { increment }: Point): boolean {
  if (!told || (sample.reliability === NO_FAULT) !== (told.reliability === NO_FAULT)) return true;
  const change = Math.abs(sample.value - told.value);
  return change > 0 && change >= increment;
}

/** Change-of-value subscriptions. They are looked at in sweeps, so that a poll costs no more for them. */
export class Subscriptions {
  readonly limit: number;
  notifications = 0;
  private readonly all: Subscription[] = [];
  private readonly byKey = new Map<string, Subscription>();
  /** By peer and invoke id. */
  private readonly awaiting = new Map<string, Subscription>();
  private invokeId = 0;
  private latest: Subscription | undefined;
  /** A new object whenever the freeze or the meters have changed. */
  private freeze: { readonly sequence: number; readonly meters: unknown } | undefined;

  constructor(
    private readonly site: Parts<"platform" | "meters" | "freezer">,
    private readonly notifier: Notifier,
  ) {
    this.limit = site.platform.board ? MAX_ON_BOARD : MAX_ON_HOST;
  }

  get count(): number {
    return this.all.length;
  }

  private get nowMs(): number {
    return this.site.platform.clock.monotonicMs();
  }

  /** Serves a SubscribeCOV. */
  *subscribe(tags: TagReader, out: TagWriter, invokeId: number, peer: Peer): ReturnType<Service> {
    const process = tags.unsigned(context(0));
    const object = tags.unsigned(context(1));
    const confirmed = tags.optional(context(2));
    const lifetime = tags.optional(context(3));
    if (!tags.isAtEnd) return refusals.TOO_MANY_ARGUMENTS;
    if (confirmed === undefined && lifetime !== undefined) return refusals.MISSING_PARAMETER;
    if (confirmed !== undefined && confirmed > 1) return refusals.OUT_OF_RANGE;
    yield "";
    const { all, byKey, notifier } = this;
    const key = `${keyOf(peer, process)}/${object}`;
    const known = byKey.get(key);
    if (known) this.remove(known);
    const point = notifier.directory.find(object)?.point;
    if (confirmed !== undefined) {
      if (!point || all.length >= this.limit) {
        const missing = isOwn(object, notifier.deviceId) ? refusals.NOT_SUPPORTED : refusals.UNKNOWN_OBJECT;
        writeError(
          out.raw(bacnet.ERROR, invokeId, bacnet.SUBSCRIBE_COV),
          point ? refusals.NO_SPACE_IN_LIST : missing,
        );
        return undefined;
      }
      const endsAtMs = lifetime ? this.nowMs + 1000 * lifetime : Infinity;
      this.latest = {
        key,
        peer,
        process,
        object,
        point,
        place: all.length,
        isConfirmed: confirmed === 1,
        endsAtMs,
        restsUntilMs: 0,
      };
      all.push(this.latest);
      byKey.set(key, this.latest);
    }
    out.raw(bacnet.SIMPLE_ACK, invokeId, bacnet.SUBSCRIBE_COV);
    return undefined;
  }

  /** Sends a new subscription's first notification, once it has been acknowledged. */
  greet(): void {
    const { latest } = this;
    this.latest = undefined;
    if (latest && this.all[latest.place] === latest) this.visit(latest, this.nowMs);
  }

  /** Any answer to a confirmed notification ends its tries. */
  takeAnswer(invokeId: number, peer: Peer): void {
    const subscription = this.awaiting.get(keyOf(peer, invokeId));
    if (subscription) this.stopAwaiting(subscription, 0);
  }

  *sweep(): Steps {
    // Downwards, as the last one takes the place of one that is removed.
    for (let place = this.all.length - 1; place >= 0; place--) {
      if (place < this.all.length) this.visit(this.all[place], this.nowMs);
      yield "";
    }
  }

  /** An element of Active_COV_Subscriptions. */
  write(out: TagWriter, place: number): void {
    const { peer, process, object, point, isConfirmed, endsAtMs } = this.all[place];
    const { remote } = peer;
    const address = remote ? remote.subarray(3) : addressBytes(peer);
    out
      .open(0)
      .open(0)
      .open(1)
      .unsigned(UNSIGNED, remote ? 256 * remote[0] + remote[1] : 0);
    out.head(OCTETS, address.length).append(address).close(1).close(0).unsigned(context(1), process).close(0);
    out.open(1).object(context(0), object).unsigned(context(1), bacnet.PRESENT_VALUE).close(1);
    out.unsigned(context(2), Number(isConfirmed)).unsigned(context(3), this.secondsUntil(endsAtMs));
    out.real(point.increment, context(4));
    this.notifier.pace.endTurn();
  }

  /** 0 stands for no end. */
  private secondsUntil(endsAtMs: number): number {
    return endsAtMs === Infinity ? 0 : Math.max(1, Math.floor((endsAtMs - this.nowMs) / 1000));
  }

  private remove(subscription: Subscription): void {
    const last = this.all.pop();
    if (last && last !== subscription) {
      last.place = subscription.place;
      this.all[last.place] = last;
    }
    this.byKey.delete(subscription.key);
    this.stopAwaiting(subscription, 0);
  }

  private stopAwaiting(subscription: Subscription, restsUntilMs: number): void {
    if (subscription.awaited) this.awaiting.delete(subscription.awaited.key);
    subscription.awaited = undefined;
    subscription.restsUntilMs = restsUntilMs;
  }

  private visit(subscription: Subscription, nowMs: number): void {
    const { awaited } = subscription;
    if (nowMs >= subscription.endsAtMs) this.remove(subscription);
    else if (nowMs < subscription.restsUntilMs) return;
    else if (!awaited) this.lookForNews(subscription);
    else if (awaited.tries < TRIES) this.send(subscription, awaited.apdu);
    else {
      // The subscriber must not be left with a value that has since gone bad, so the notification stays owed.
      subscription.told = undefined;
      this.stopAwaiting(subscription, nowMs + REST_MS);
    }
  }

  private lookForNews(subscription: Subscription): void {
    const { point, told } = subscription;
    if (isOfFreeze(point)) {
      const freeze = this.latestFreeze();
      if (told && subscription.freeze === freeze) return;
      subscription.freeze = freeze;
    }
    const { directory, sampler } = this.notifier;
    const meter = directory.meterOf(subscription.object);
    const sample = meter ? sampler.sample(meter, point) : ABSENT;
    if (isNews(sample, told, point)) this.notify(subscription, sample);
  }

  private latestFreeze(): object {
    const { meters, freezer } = this.site;
    const sequence = freezer.history.latestSequence;
    if (this.freeze?.sequence !== sequence || this.freeze.meters !== meters) this.freeze = { sequence, meters };
    return this.freeze;
  }

  private notify(subscription: Subscription, sample: Sample): void {
    const { peer, process, object, point, isConfirmed, endsAtMs } = subscription;
    const out = new TagWriter(64);
    let key = "";
    subscription.told = undefined;
    if (isConfirmed) {
      this.invokeId = (this.invokeId + 1) & 0xff;
      key = keyOf(peer, this.invokeId);
      if (this.awaiting.has(key)) return;
      out.raw(bacnet.CONFIRMED, ACCEPTS_1024, this.invokeId, bacnet.CONFIRMED_COV_NOTIFICATION);
    } else out.raw(bacnet.UNCONFIRMED, bacnet.COV_NOTIFICATION);
    out.unsigned(context(0), process).object(context(1), this.notifier.deviceId).object(context(2), object);
    out.unsigned(context(3), this.secondsUntil(endsAtMs)).open(4);
    writeNumber(out.unsigned(context(0), bacnet.PRESENT_VALUE).open(2), point, sample.value).close(2);
    writeFlags(out.unsigned(context(0), STATUS_FLAGS).open(2), sample)
      .close(2)
      .close(4);
    if (isConfirmed) {
      subscription.awaited = { key, apdu: out.bytes, tries: 0 };
      this.awaiting.set(key, subscription);
    }
    subscription.told = sample;
    this.notifications++;
    this.send(subscription, out.bytes);
  }

  private send(subscription: Subscription, apdu: Uint8Array): void {
    if (subscription.awaited) {
      subscription.awaited.tries++;
      subscription.restsUntilMs = this.nowMs + APDU_TIMEOUT_MS;
    }
    this.notifier.link.send(apdu, subscription.peer);
    this.notifier.pace.endTurn();
  }
}
