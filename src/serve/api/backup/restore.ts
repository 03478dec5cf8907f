import { notePortsMoved } from "../../../billing/freezing/moved-ports.ts";
import { Ledger } from "../../../billing/ledger/ledger.ts";
import { Refill } from "../../../billing/ledger/refill.ts";
import type { Config } from "../../../config/config.ts";
import { parseConfigInSteps } from "../../../config/parse.ts";
import { FlashBytes, SECTOR_BYTES } from "../../../platform/flash.ts";
import { InputError } from "../../../util/errors.ts";
import type { Steps } from "../../../util/steps.ts";
import { HttpError } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import { tenancyStore } from "../tenancies/routes.ts";
import type { Check } from "./check.ts";
import { overwrites } from "./facts.ts";
import { CONFIGURATION, END, type Item, JOURNAL, KEY, RECORD, TENANCIES } from "./file.ts";
import { fitted, type Ports } from "./fitting.ts";
import { type JournalRecords, restoreJournals } from "./journals.ts";
import { Pass } from "./pass.ts";

export type RestoreSite = Parts<"config" | "platform" | "flash" | "freezer" | "events" | "changeConfig" | "reopen">;

export interface Choices {
  readonly mayOverwrite: boolean;
  /** Undefined keeps this gateway's own configuration. */
  readonly ports: Ports | undefined;
}

const NOT_THE_SAME = "this is not the file that was checked";

/** The second pass. The configuration goes first, since it may still be refused; from then on the ledger is marked. */
export class Restore extends Pass {
  /** The gateway's own ledger has been given up. */
  hasBegun = false;
  private readonly journals: JournalRecords = [];

  constructor(
    private readonly site: RestoreSite,
    readonly check: Check,
    private readonly choices: Choices,
  ) {
    super(check.reader.size);
  }

  protected *read(): Steps {
    const { site, reader, check } = this;
    if (reader.firstCrc !== check.reader.firstCrc) throw new HttpError(409, NOT_THE_SAME);
    this.refuseLoss();
    yield* reader.skip((yield* reader.item()).length);
    let item = yield* this.readConfig();

    const { history } = site.freezer;
    const refill = new Refill(history.ledger, check.plan);
    yield* history.exclusive(this.begin(refill));
    const pull = reader.pull.bind(reader);
    for (; item.kind !== END; item = yield* reader.item()) {
      const { kind, length, first, second } = item;
      if (kind === RECORD) yield* refill.record(first, second, length, pull);
      else if (kind === KEY) yield* refill.key(length, pull);
      else if (kind === TENANCIES && length > 0) yield* this.readTenancies(length);
      else if (kind === JOURNAL) this.journals[first] = yield* reader.whole(length);
      else yield* reader.skip(length);
      yield "";
    }
    if (!reader.isAtEnd || reader.crc !== check.reader.crc) throw new InputError(NOT_THE_SAME);
    yield* this.waitFor(site.reopen(this.finish(refill)));
    site.events.add(
      `the backup was restored, with ${check.plan.freezes} freezes and ${check.plan.leftOut} records left out`,
    );
  }

  private refuseLoss(): void {
    const loss = !this.choices.mayOverwrite && overwrites(this.site, this.check);
    if (loss) throw new HttpError(409, `${loss}; back it up first, then restore with "overwrite"`);
  }

  /** Gives the item that follows it. */
  private *readConfig(): Steps<Item> {
    const { site, reader } = this;
    const { ports } = this.choices;
    const flash = site.flash("upload");
    for (let at = 0; ports && at < this.check.configBytes; at += SECTOR_BYTES) {
      yield "";
      flash.eraseSector(at);
    }
    let length = 0;
    for (;;) {
      yield "";
      const item = yield* reader.item();
      if (item.kind !== CONFIGURATION) {
        const text = new FlashBytes(flash, 0, length);
        if (ports) yield* this.waitFor(site.changeConfig((own) => this.edit(text, own, ports)));
        return item;
      }
      for (const end = length + item.length; length < end; ) {
        const piece = yield* reader.pull(end - length);
        if (ports) flash.write(length, piece);
        length += piece.length;
      }
    }
  }

  private *edit(text: FlashBytes, own: Config, ports: Ports): Steps<Config> {
    const restored = yield* parseConfigInSteps(text, own);
    // The change has waited for any freeze that was running.
    this.refuseLoss();
    return fitted(restored, own, ports, this.site.platform.board !== undefined);
  }

  private *begin(refill: Refill): Steps {
    const { site, check } = this;
    this.refuseLoss();
    const count = site.freezer.history.ledger.countAfter(0);
    site.events.add(`a backup of "${check.about.name}" is being restored, in place of ${count} freezes`);
    yield "";
    this.hasBegun = true;
    yield* refill.begin();
  }

  private *readTenancies(length: number): Steps {
    const store = tenancyStore(this.site);
    if (!store) throw new InputError(NOT_THE_SAME);
    const draft = yield* store.draft(length);
    for (let left = length; left > 0; ) {
      const piece = yield* this.reader.pull(left);
      draft.write(piece);
      left -= piece.length;
    }
    draft.commit();
  }

  /** While the gateway stands still. */
  private *finish(refill: Refill): Steps {
    const { site } = this;
    yield* restoreJournals(site, this.journals);
    yield* refill.commit();
    const ledger = new Ledger(site.flash("ledger"), undefined, false);
    yield* ledger.load();
    yield* notePortsMoved(ledger, site.config.meters, this.check.about.buses);
  }
}
