import type { Layout } from "../../live/readings/layout.ts";
import type { Meter } from "../../live/readings/meter.ts";
import { instanceOf, typeOf } from "../../protocols/bacnet/protocol.ts";
import { matchLength } from "../../util/bytes.ts";
import type { Steps } from "../../util/steps.ts";
import type { Parts } from "../parts.ts";
import { NUMBERS_PER_UNIT } from "./numbers.ts";
import { findPoint, mayHave, objectOf, POINTS, type Point, placesOf } from "./points.ts";
import type { Pace } from "./worker.ts";

export interface Found {
  readonly meter: Meter;
  readonly point: Point;
}

/** The objects of meters that are alike. */
interface Kind {
  readonly layout: Layout | undefined;
  readonly bill: string | undefined;
  readonly places: Uint16Array;
  readonly hash: number;
}

const METERS_PER_STEP = 16;
const DOT = 0x2e;
const LONGEST_POINT_NAME = 64;

function mixed(hash: number, value: number): number {
  return (Math.imul(hash, 31) + value) >>> 0;
}

function isOfKind({ layout, config }: Meter, kind: Kind | undefined): kind is Kind {
  return kind !== undefined && kind.layout === layout && kind.bill === config.bill;
}

function kindOf(meter: Meter): Kind {
  const places = placesOf(meter);
  return { layout: meter.layout, bill: meter.config.bill, places, hash: places.reduce(mixed, 0) };
}

/** The meters' objects by id, by name and by place in the object list. It keeps nothing for each object. */
export class Directory {
  /** Differs whenever the objects or their names do, and is the same after a restart. */
  revision = 0;
  private listed: readonly Meter[] = [];
  private kinds: readonly Kind[] = [];
  /** By row: how many objects the list has up to that meter's last. */
  private ends = new Uint32Array(0);
  private indexed: readonly Meter[] = [];
  private readonly rows = new Uint8Array(256);

  constructor(
    private readonly site: Parts<"config" | "platform" | "meters">,
    private readonly pace: Pace,
  ) {}

  get count(): number {
    return this.ends[this.ends.length - 1] ?? 0;
  }

  objectAt(place: number): number {
    const { ends } = this;
    let row = 0;
    for (let high = ends.length - 1; row < high; ) {
      const middle = (row + high) >> 1;
      if (ends[middle] > place) high = middle;
      else row = middle + 1;
    }
    return objectOf(this.listed[row], POINTS[this.kinds[row].places[place - (ends[row - 1] ?? 0)]]);
  }

  meterOf(object: number): Meter | undefined {
    const { meters } = this.site;
    if (meters !== this.indexed) {
      this.indexed = meters;
      for (let row = 0; row < meters.length; row++) this.rows[meters[row].config.unit] = row;
    }
    const unit = Math.floor(instanceOf(object) / NUMBERS_PER_UNIT);
    const meter: Meter | undefined = meters[this.rows[unit]];
    return meter?.config.unit === unit ? meter : undefined;
  }

  find(object: number): Found | undefined {
    const meter = this.meterOf(object);
    const point = findPoint(typeOf(object), instanceOf(object) % NUMBERS_PER_UNIT);
    return meter && point && mayHave(meter, point) ? { meter, point } : undefined;
  }

  /** The id of the object with this name, which is in UTF-8. */
  *named(name: Uint8Array): Steps<number | undefined> {
    const { meters, platform } = this.site;
    const dot = name.lastIndexOf(DOT);
    if (dot < 0 || name.length - dot > LONGEST_POINT_NAME) return undefined;
    const ending = String.fromCharCode(...name.subarray(dot + 1));
    const point = POINTS.find((each) => each.name === ending);
    this.pace.endTurn();
    yield "";
    for (let row = 0; point && row < meters.length; row++) {
      const id = platform.encode(meters[row].config.id);
      if (id.length === dot && matchLength(name, 0, id) === dot) return objectOf(meters[row], point);
      if (row % 4 === 0) yield "";
    }
    return undefined;
  }

  /** Brings the list up to date. It changes in one step, and only if a meter's objects have. */
  *refresh(): Steps {
    const { meters, config } = this.site;
    let isSame = meters === this.listed;
    for (let row = 0; isSame && row < meters.length; row++) {
      isSame = isOfKind(meters[row], this.kinds[row]);
      if (row % METERS_PER_STEP === 0) yield "";
    }
    if (isSame) return;

    const known = new Map<Layout | undefined, Kind>();
    const kinds: Kind[] = [];
    const ends = new Uint32Array(meters.length);
    let revision = [...config.name].reduce((hash, each) => mixed(hash, each.charCodeAt(0)), 0);
    for (let row = 0; row < meters.length; row++) {
      const meter = meters[row];
      let kind = [this.kinds[row], known.get(meter.layout)].find((each) => isOfKind(meter, each));
      if (!kind) {
        kind = kindOf(meter);
        this.pace.endTurn();
      }
      known.set(kind.layout, kind);
      kinds.push(kind);
      ends[row] = (ends[row - 1] ?? 0) + kind.places.length;
      const { id, unit } = meter.config;
      revision = mixed(mixed(revision, unit), kind.hash);
      for (let at = 0; at < id.length; at++) revision = mixed(revision, id.charCodeAt(at));
      yield "";
    }
    this.listed = meters;
    this.kinds = kinds;
    this.ends = ends;
    this.revision = revision;
  }
}
