import { FloorPlan, TooLarge } from "../../../billing/ledger/floor-plan.ts";
import { MAX_RECORD_BYTES } from "../../../storage/journal.ts";
import { InputError } from "../../../util/errors.ts";
import type { Steps } from "../../../util/steps.ts";
import { type About, readAbout } from "./about.ts";
import { ABOUT, CONFIGURATION, END, type Item, JOURNAL, KEY, RECORD, RUN, TENANCIES } from "./file.ts";
import { Pass } from "./pass.ts";

const MAX_ABOUT_BYTES = 8192;

/** What a gateway has room for. */
export interface Room {
  readonly segmentBytes: number;
  readonly meters: number;
  readonly configBytes: number;
  readonly tenancyBytes: number;
}

/** The first pass. It changes nothing, and finds out where each record is to go. */
export class Check extends Pass {
  readonly plan: FloorPlan;
  about!: About;
  /** Unix seconds, or 0. */
  time = 0;
  meters = 0;
  configBytes = 0;
  tenancies: "none" | "whole" | "damaged" = "none";
  /** Records that were damaged in the ledger that it came from. */
  damaged = 0;

  constructor(
    size: number,
    private readonly room: Room,
  ) {
    super(size);
    this.plan = new FloorPlan(room.segmentBytes);
  }

  protected *read(): Steps {
    const { reader } = this;
    yield* this.readHead(yield* reader.item());
    for (let kind = ABOUT; kind !== END; yield "") {
      const item = yield* reader.item();
      if (item.kind <= ABOUT || item.kind > END)
        throw new InputError(
          "it has a part that only a later version of metergate knows; update this gateway first",
        );
      // The ledger's items take turns.
      if (Math.min(item.kind, RUN) < Math.min(kind, RUN)) throw new InputError("the file's parts are out of order");
      kind = item.kind;
      this.note(item);
      yield* reader.skip(item.length);
    }
    if (!reader.isAtEnd) throw new InputError("the file goes on after the backup's end");
  }

  private *readHead({ kind, length, first, second }: Item): Steps {
    if (kind !== ABOUT || length > MAX_ABOUT_BYTES) throw new InputError("the file is no backup of metergate");
    [this.time, this.meters] = [first, second];
    if (second > this.room.meters)
      throw new TooLarge(`it has ${second} meters, and this board's memory holds ${this.room.meters}`);
    this.about = readAbout(yield* this.reader.whole(length));
  }

  private note({ kind, length, first, second }: Item): void {
    const { plan, room } = this;
    if (kind === RECORD) plan.record(first, second, length);
    else if (kind === KEY) plan.key(length);
    else if (kind === RUN) plan.run(first, second);
    else if (kind === CONFIGURATION) {
      this.configBytes += length;
      if (this.configBytes > room.configBytes)
        throw new TooLarge(`its configuration is over ${room.configBytes} bytes`);
    } else if (kind === TENANCIES) {
      if (length > room.tenancyBytes)
        throw new TooLarge(`its tenancies have ${length} bytes, and there is room for ${room.tenancyBytes}`);
      this.tenancies = first ? "damaged" : "whole";
    } else if (kind === JOURNAL) {
      if (length > MAX_RECORD_BYTES) throw new TooLarge("it has a record that no journal holds");
    } else {
      plan.end(first);
      this.damaged = second;
    }
  }
}
