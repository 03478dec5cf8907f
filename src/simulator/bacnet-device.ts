import type { LinkUser } from "../protocols/bacnet/link.ts";
import { BROADCAST, DATA, dataOf, mstpFrame, SOURCE_AT } from "../protocols/bacnet/mstp-frame.ts";
import { unwrap, wrap, wrapForAll } from "../protocols/bacnet/npdu.ts";
import { instanceOf, objectId, typeOf } from "../protocols/bacnet/protocol.ts";
import type { Station } from "../protocols/bacnet/station.ts";
import {
  context,
  ENUMERATED,
  OBJECT_ID,
  TagReader,
  TagWriter,
  UNSIGNED,
  type Value,
} from "../protocols/bacnet/tags.ts";
import { Device } from "./device.ts";

/** Writes a property's value. */
export type Encoded = (out: TagWriter) => unknown;
/** An error's class and code. */
export type Refusal = readonly [errorClass: number, code: number];

interface Subscription {
  readonly client: number;
  readonly process: number;
  readonly object: number;
  readonly untilMs: number;
  notified: number | undefined;
}

const MAX_WAITING_FRAMES = 8;

/** A BACnet server on MS/TP, with the services of an application-specific controller. */
export abstract class BacnetDevice extends Device implements Station, LinkUser {
  maxMaster = 127;
  device = 1000 + this.config.unit;
  maxSubscriptions = 14;
  /** Sends its replies later, when it has the token. */
  postpones = false;
  /** Older devices do not know the instance number that stands for any device. */
  takesWildcard = true;
  subscriptions: Subscription[] = [];
  private client = 0;
  private waiting: Uint8Array[] = [];

  protected abstract readonly vendor: number;
  protected abstract property(type: number, instance: number, property: number): Encoded | Refusal;
  protected abstract write(type: number, instance: number, property: number, value: Value): Refusal | undefined;
  /** Undefined if there is no such binary input. */
  protected abstract binaryInput(instance: number): number | undefined;

  get mac(): number {
    return this.address;
  }

  reboot(): void {
    this.subscriptions = [];
    this.waiting = [];
  }

  onPort(): void {}

  notice(): void {}

  deliver(frame: Uint8Array): Uint8Array | undefined {
    const apdu = unwrap(dataOf(frame))?.apdu;
    this.client = frame[SOURCE_AT];
    if (apdu?.[0] === 0x10 && apdu[1] === 8) {
      const iAm = new TagWriter().raw(0x10, 0).object(OBJECT_ID, objectId(8, this.device));
      iAm.unsigned(UNSIGNED, 480).unsigned(ENUMERATED, 3).unsigned(UNSIGNED, this.vendor);
      this.queue(BROADCAST, wrapForAll(iAm.bytes));
    }
    if (!apdu || apdu[0] >= 0x10) return undefined;
    const reply = wrap(this.answer(apdu));
    if (!this.postpones) return reply;
    this.queue(this.client, reply);
    return undefined;
  }

  nextFrame(): Uint8Array | undefined {
    this.subscriptions = this.subscriptions.filter(({ untilMs }) => untilMs > this.nowMs());
    for (const subscription of this.subscriptions) this.notifyOfChange(subscription);
    return this.waiting.shift();
  }

  /** The reply to a confirmed request's APDU. */
  answer(apdu: Uint8Array): Uint8Array {
    const [, , invokeId, service] = apdu;
    const tags = new TagReader(apdu, 4);
    const out = new TagWriter().raw(service === 12 || service === 14 ? 0x30 : 0x20, invokeId, service);
    let refusal: Refusal | undefined;
    if (service === 5) refusal = this.subscribe(tags);
    else if (service === 12) refusal = this.readOne(tags, out);
    else if (service === 14) this.readMany(tags, out);
    else if (service === 15) refusal = this.writeOne(tags);
    else return Uint8Array.of(0x60, invokeId, 9);
    if (refusal) return withRefusal(new TagWriter().raw(0x50, invokeId, service), refusal).bytes;
    return out.isFull ? Uint8Array.of(0x71, invokeId, 4) : out.bytes;
  }

  private lookUp(object: number, property: number): Encoded | Refusal {
    return this.property(typeOf(object), instanceOf(object), property);
  }

  private objectAsked(tags: TagReader): number {
    const asked = tags.unsigned(context(0));
    return this.takesWildcard && asked === objectId(8, 4_194_303) ? objectId(8, this.device) : asked;
  }

  private readOne(tags: TagReader, out: TagWriter): Refusal | undefined {
    const [object, property] = [this.objectAsked(tags), tags.unsigned(context(1))];
    const found = this.lookUp(object, property);
    if (typeof found !== "function") return found;
    found(out.object(context(0), object).unsigned(context(1), property).open(3));
    out.close(3);
    return undefined;
  }

  private readMany(tags: TagReader, out: TagWriter): void {
    while (!tags.isAtEnd) {
      const object = this.objectAsked(tags);
      out.object(context(0), object).open(1);
      for (tags.enter(1); !tags.closes(1); ) {
        const property = tags.unsigned(context(0));
        const found = this.lookUp(object, property);
        const group = typeof found === "function" ? 4 : 5;
        out.unsigned(context(2), property).open(group);
        if (typeof found === "function") found(out);
        else withRefusal(out, found);
        out.close(group);
      }
      out.close(1);
    }
  }

  private writeOne(tags: TagReader): Refusal | undefined {
    const [object, property] = [tags.unsigned(context(0)), tags.unsigned(context(1))];
    const found = this.lookUp(object, property);
    if (typeof found !== "function") return found;
    tags.enter(3);
    return this.write(typeOf(object), instanceOf(object), property, tags.rest(3));
  }

  private subscribe(tags: TagReader): Refusal | undefined {
    const { client } = this;
    const [process, object, , seconds] = [0, 1, 2, 3].map((number) => tags.unsigned(context(number)));
    if (typeOf(object) !== 3 || this.binaryInput(instanceOf(object)) === undefined) return [1, 31];
    const others = this.subscriptions.filter(
      (old) => old.client !== client || old.process !== process || old.object !== object,
    );
    if (others.length >= this.maxSubscriptions) return [3, 19];
    const untilMs = this.nowMs() + 1000 * seconds;
    this.subscriptions = [...others, { client, process, object, untilMs, notified: undefined }];
    return undefined;
  }

  private notifyOfChange(subscription: Subscription): void {
    const { client, process, object, untilMs } = subscription;
    const value = this.binaryInput(instanceOf(object));
    if (value === undefined || value === subscription.notified) return;
    subscription.notified = value;
    const out = new TagWriter()
      .raw(0x10, 2)
      .unsigned(context(0), process)
      .object(context(1), objectId(8, this.device));
    out.object(context(2), object).unsigned(context(3), Math.ceil((untilMs - this.nowMs()) / 1000));
    out.open(4).unsigned(context(0), 85).open(2).unsigned(ENUMERATED, value).close(2);
    out.unsigned(context(0), 111).open(2).raw(0x82, 4, 0).close(2).close(4);
    this.queue(client, wrap(out.bytes));
  }

  private queue(destination: number, npdu: Uint8Array): void {
    if (this.waiting.length < MAX_WAITING_FRAMES) this.waiting.push(mstpFrame(DATA, destination, this.mac, npdu));
  }
}

function withRefusal(out: TagWriter, [errorClass, code]: Refusal): TagWriter {
  return out.unsigned(ENUMERATED, errorClass).unsigned(ENUMERATED, code);
}
