import type { BacnetIpConfig } from "../../config/bacnet-ip.ts";
import type { Timer } from "../../platform/clock.ts";
import { abort, answerInSteps, isAsked, type Server, type Service } from "../../protocols/bacnet/answers.ts";
import { answerWhoIs, iAm, isOwn } from "../../protocols/bacnet/own-device.ts";
import * as bacnet from "../../protocols/bacnet/protocol.ts";
import { OUT_OF_RESOURCES } from "../../protocols/bacnet/refusals.ts";
import { context, OBJECT_ID, TagReader, TagWriter } from "../../protocols/bacnet/tags.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { matchLength } from "../../util/bytes.ts";
import type { Steps } from "../../util/steps.ts";
import type { Parts } from "../parts.ts";
import type { BacnetIpStatus } from "../replies/bacnet-ip.ts";
import { Directory } from "./directory.ts";
import { Link, type Peer } from "./link.ts";
import * as objects from "./objects.ts";
import { Sampler } from "./samples.ts";
import { Subscriptions } from "./subscriptions.ts";
import { Worker } from "./worker.ts";

type Site = Parts<"config" | "platform" | "meters" | "freezer" | "events">;

const TICK_MS = 1000;
const MAX_WAITING = 32;
const UTF_8 = 0;

export function deviceName(siteName: string, device: number): string {
  return `${siteName} ${device}`;
}

/** The gateway as one read-only BACnet device. */
export class BacnetIp implements Server {
  readonly maxApduBytes = objects.MAX_APDU_BYTES;
  private readonly deviceId: number;
  private readonly requests: Worker;
  private readonly upkeep: Worker;
  private readonly directory: Directory;
  private readonly sampler: Sampler;
  private readonly link: Link;
  private readonly subscriptions: Subscriptions;
  private timer: Timer;
  private requestCount = 0;

  constructor(
    private readonly site: Site,
    readonly config: BacnetIpConfig,
  ) {
    const deviceId = bacnet.objectId(bacnet.DEVICE, config.device);
    this.deviceId = deviceId;
    this.requests = new Worker(site.platform);
    this.upkeep = new Worker(site.platform);
    this.directory = new Directory(site, this);
    this.sampler = new Sampler(site, this);
    this.link = new Link(site, config, iAm(config.device, this.maxApduBytes), this.receive.bind(this));
    const { directory, sampler, link } = this;
    this.subscriptions = new Subscriptions(site, { deviceId, directory, sampler, link, pace: this });
    this.timer = site.platform.clock.after(0, () => this.tick());
  }

  status(): BacnetIpStatus {
    const { link, subscriptions } = this;
    return {
      device: this.config.device,
      port: link.port,
      objects: 1 + this.directory.count,
      requests: this.requestCount,
      refused: link.refused,
      subscriptions: subscriptions.count,
      maxSubscriptions: subscriptions.limit,
      notifications: subscriptions.notifications,
      registration: link.registration?.state ?? null,
      error: link.error ?? null,
    };
  }

  stop(): void {
    this.timer.cancel();
    this.requests.stop();
    this.upkeep.stop();
    this.link.stop();
  }

  endTurn(): void {
    this.requests.endTurn();
    this.upkeep.endTurn();
  }

  /** A value and its flags are taken here, together. */
  find(id: number): objects.DeviceObject | objects.PointObject | undefined {
    const { directory, subscriptions, deviceId } = this;
    const { encode } = this.site.platform;
    if (isOwn(id, deviceId)) {
      const name = deviceName(this.site.config.name, this.config.device);
      return { id: deviceId, properties: objects.DEVICE_PROPERTIES, name, encode, directory, subscriptions };
    }
    const found = directory.find(id);
    if (!found) return undefined;
    const { meter, point } = found;
    const properties = point.type === bacnet.ANALOG_INPUT ? objects.INPUT_PROPERTIES : objects.LARGE_PROPERTIES;
    const name = `${meter.config.id}.${point.name}`;
    return { id, properties, name, encode, meter, point, sample: this.sampler.sample(meter, point) };
  }

  private tick(): void {
    this.timer = this.site.platform.clock.after(TICK_MS, () => this.tick());
    this.link.tick();
    if (this.upkeep.waiting === 0) this.upkeep.add(this.keepUp());
  }

  private *keepUp(): Steps {
    yield* this.directory.refresh();
    yield* this.subscriptions.sweep();
  }

  private receive(apdu: Uint8Array, peer: Peer, isBroadcast: boolean): void {
    const type = apdu[0] & 0xf0;
    const hasRoom = this.requests.waiting < MAX_WAITING;
    if (type === bacnet.UNCONFIRMED) {
      if (hasRoom && (apdu[1] === bacnet.WHO_IS || apdu[1] === bacnet.WHO_HAS))
        this.requests.add(this.beFound(apdu, peer));
    } else if (isBroadcast) return;
    else if (type !== bacnet.CONFIRMED) {
      const isAnswer = type === bacnet.SIMPLE_ACK || type === bacnet.ERROR || type === bacnet.REJECT;
      if (isAnswer || apdu[0] === (bacnet.ABORT | bacnet.FROM_SERVER)) this.subscriptions.takeAnswer(apdu[1], peer);
    } else if (apdu.length >= 4) {
      this.requestCount++;
      if (hasRoom) this.requests.add(this.answer(apdu, peer));
      else this.link.send(abort(apdu[2], OUT_OF_RESOURCES), peer);
    }
  }

  private *answer(apdu: Uint8Array, peer: Peer): Steps {
    const { site, subscriptions } = this;
    if (apdu[3] === bacnet.SUBSCRIBE_COV) {
      const subscribe: Service = (tags, out, invokeId) => subscriptions.subscribe(tags, out, invokeId, peer);
      this.link.send(yield* answerInSteps(apdu, this, subscribe), peer);
      this.endTurn();
      yield "";
      return subscriptions.greet();
    }
    // A reply never mixes two freezes, or two object lists.
    for (;;) {
      const sequence = site.freezer.history.latestSequence;
      const { revision } = this.directory;
      const reply = yield* answerInSteps(apdu, this);
      const isWhole = sequence === site.freezer.history.latestSequence && revision === this.directory.revision;
      if (isWhole) return this.link.send(reply, peer);
    }
  }

  /** The answer goes to the asker alone, so it arrives from any subnet and needs no broadcast. */
  private *beFound(apdu: Uint8Array, peer: Peer): Steps {
    try {
      const isWhoIs = apdu[1] === bacnet.WHO_IS;
      const answer = isWhoIs ? answerWhoIs(apdu, this.config, this.maxApduBytes) : yield* this.answerWhoHas(apdu);
      if (answer) this.link.send(answer, peer);
    } catch (error) {
      if (!(error instanceof BusFault)) throw error;
    }
  }

  private *answerWhoHas(apdu: Uint8Array): Steps<Uint8Array | undefined> {
    const tags = new TagReader(apdu, 2);
    if (!isAsked(tags, this.config.device)) return undefined;
    const id = tags.optional(context(2)) ?? (yield* this.idNamed(tags.optionalBytes(context(3))));
    const object = id === undefined ? undefined : this.find(id);
    // Other devices are asked too, so the gateway does not claim what a meter only may have.
    if (!object || object.id !== id || ("meter" in object && !object.meter.layout && object.point.id >= 0))
      return undefined;
    const name = object.encode(object.name);
    const out = new TagWriter(20 + name.length).raw(bacnet.UNCONFIRMED, bacnet.I_HAVE);
    return out.object(OBJECT_ID, this.deviceId).object(OBJECT_ID, id).utf8(name).bytes;
  }

  /** `text` opens with its character set. */
  private *idNamed(text: Uint8Array | undefined): Steps<number | undefined> {
    if (text?.[0] !== UTF_8) return undefined;
    const own = this.site.platform.encode(deviceName(this.site.config.name, this.config.device));
    if (text.length === 1 + own.length && matchLength(text, 1, own) === own.length) return this.deviceId;
    return yield* this.directory.named(text.subarray(1));
  }
}

/** Keeps the running service, and with it the subscriptions, while its own settings stay the same. */
export function keepBacnetIp(
  site: Site,
  config: BacnetIpConfig | undefined,
  running: BacnetIp | undefined,
): BacnetIp | undefined {
  if (running && JSON.stringify(running.config) === JSON.stringify(config)) return running;
  running?.stop();
  return config && new BacnetIp(site, config);
}
