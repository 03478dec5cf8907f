const DIARY_LINES = 25;

/** The record of a run: what struck, what was checked, and the first check that failed. */
export class Diary {
  /** The first broken property, with its time and the faults that led up to it. */
  failure;
  /** How often each fault has struck, and each check was made. */
  readonly tally = new Map();
  private readonly lines = [];
  clock;

  constructor(private readonly onNote) {}

  /** The true time. */
  get nowMs() {
    return this.clock.wallMs();
  }

  fail(check, text) {
    this.note(`FAILED ${check}:`, text);
    this.failure ??= { check, text, atMs: this.clock.monotonicMs(), diary: [...this.lines] };
  }

  count(what) {
    this.tally.set(what, (this.tally.get(what) ?? 0) + 1);
  }

  note(what, detail = "") {
    const line = `${new Date(this.nowMs).toISOString()} ${what} ${detail}`;
    if (this.lines.push(line) > DIARY_LINES) this.lines.shift();
    this.onNote(line);
  }

  strike(fault, detail = "") {
    this.count(fault);
    this.note(fault, detail);
  }
}
