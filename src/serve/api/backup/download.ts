import { type RecordSink, Snapshot } from "../../../billing/ledger/snapshot.ts";
import { configText } from "../../../config/write.ts";
import { DataLost } from "../../../util/errors.ts";
import type { Steps } from "../../../util/steps.ts";
import { HttpError, type HttpResponse } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import { tenancyStore } from "../tenancies/routes.ts";
import { aboutText } from "./about.ts";
import { ABOUT, BackupWriter, CONFIGURATION, END, JOURNAL, KEY, RECORD, RUN, TENANCIES } from "./file.ts";
import { JOURNALS, latestRecord } from "./journals.ts";

type Site = Parts<"config" | "platform" | "flash" | "freezer">;

const STEPS_PER_TURN = 4;

class Download extends BackupWriter implements RecordSink {
  constructor(private readonly site: Site) {
    super();
  }

  run(tier: number, format: number): void {
    this.item(RUN, 0, tier, format);
  }

  key(length: number): void {
    this.item(KEY, length);
  }

  record(sequence: number, time: number, length: number): void {
    this.item(RECORD, length, sequence, time);
  }

  /** The journals are read around the ledger's moment: MQTT must be no further than it, and the pulses no less far. */
  *write(): Steps {
    const { site } = this;
    const { config, platform } = site;
    const about = platform.encode(aboutText(site));
    this.item(ABOUT, about.length, (platform.clock.wallMs() ?? 0) / 1000, config.meters.length);
    this.bytes(about);
    for (const text of configText(config, false)) {
      this.whole(CONFIGURATION, platform.encode(text));
      yield* this.endTurn();
    }
    yield* this.writeTenancies();
    yield* this.writeJournal("mqtt");
    while (site.freezer.history.isWriting) yield "";
    const snapshot = new Snapshot(site.freezer.history.ledger);
    yield* this.writeJournal("pulses");
    yield* this.writeJournal("notes");
    yield* snapshot.copyTo(this);
    this.item(END, 0, snapshot.nextSequence, snapshot.damaged);
    this.seal();
  }

  private *writeTenancies(): Steps {
    const store = tenancyStore(this.site);
    const edition = store?.editions()[0];
    if (!store || !edition) return;
    if (edition.wasReplaced || !(yield* store.isWhole(edition))) return this.item(TENANCIES, 0, 1);
    this.item(TENANCIES, edition.length);
    let left = edition.length;
    for (const piece of store.pieces(edition)) {
      this.bytes(piece);
      left -= piece.length;
      yield "";
    }
    if (left > 0) throw new DataLost("the tenancies were changed twice while they were being copied");
  }

  private *writeJournal(area: (typeof JOURNALS)[number]): Steps {
    yield* this.endTurn();
    const record = latestRecord(this.site, area);
    if (record) this.whole(JOURNAL, record, JOURNALS.indexOf(area));
    yield* this.endTurn();
  }

  private whole(kind: number, bytes: Uint8Array, first = 0): void {
    this.item(kind, bytes.length, first);
    this.bytes(bytes);
  }

  /** After work that is as long as several of the ledger's steps. */
  private *endTurn(): Steps {
    for (let step = 0; step < STEPS_PER_TURN; step++) yield "";
  }
}

function* fileOf(site: Site): Generator<Uint8Array | ""> {
  const download = new Download(site);
  const steps = download.write();
  for (let isDone = false; !isDone; ) {
    for (let step = 0; step < STEPS_PER_TURN && !isDone; step++) isDone = steps.next().done === true;
    if (download.blocks.length === 0) yield "";
    else yield* download.blocks.splice(0);
  }
}

export function backup(site: Site): HttpResponse {
  const { foreign } = site.freezer.history.ledger.pool;
  if (foreign) throw new HttpError(409, `the ledger cannot be read, so there is no backup: ${foreign}`);
  const headers = ['Content-Disposition: attachment; filename="metergate.backup"'];
  return { status: 200, type: "application/octet-stream", body: fileOf(site), headers };
}
