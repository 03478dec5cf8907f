import type { Line } from "./charges.ts";
import { daysIn, lastDayOf } from "./days.ts";
import type { History } from "./history.ts";
import { html, type Markup } from "./markup.ts";
import { distinct, type Remark } from "./remarks.ts";
import { SHEET_STYLE } from "./sheet-style.ts";
import { type Billing, type Statement, standingOf, totalOf } from "./statements.ts";
import type { End } from "./usage.ts";
import { Wording } from "./wording.ts";

export interface Printing {
  /** Left out: the system's. */
  readonly locale?: string;
  readonly gateway: string;
  readonly today: string;
}

/** How many ems a page has beside the chart, at each size of type from the largest down. */
const ROOM = [64, 76, 87];
/** The ems that each part of a statement takes in a wide typeface, where some cells wrap. */
const HEIGHTS = { fixed: 35, charge: 3.2, share: 1.2, readings: 3.3, remarkRow: 1.3 };
const CHARACTERS_A_ROW = 100;
const [CHART_WIDTH, CHART_HEIGHT] = [700, 100];

/** One statement as it is printed. */
class Sheet {
  private readonly remarks: Remark[];

  constructor(
    private readonly billing: Billing,
    private readonly statement: Statement,
    private readonly words: Wording,
  ) {
    this.remarks = distinct(statement.lines.flatMap((line) => line.remarks));
  }

  markup({ gateway, today }: Printing): Markup {
    const { billing, statement, words, remarks } = this;
    const { name, reference, address, lines, isOwner, history } = statement;
    const { owner, note } = billing.lettings;
    const standing = standingOf(lines);
    const metered = lines.filter(({ usage }) => usage);
    return html`<article class="sheet size-${this.size()} ${standing}" aria-label="Statement for ${name}">
<header><div><h2>${standing === "provisional" ? "Provisional statement" : "Statement"}</h2><p>${words.span(billing.period)}</p></div><p class="issuer">${owner}</p></header>
<p class="party"><b>${name}</b>${[address, reference && `Reference: ${reference}`, isOwner && "The owner's part: vacant time and own use"].map((text) => text && html`<br>${text}`)}</p>
${standing === "provisional" && html`<p class="warning"><b>Not final.</b> The amounts marked ≈ may still change, and an unknown one is not zero. The remarks say why.</p>`}
<h3>Charges</h3>
<table><thead><tr><th>Item<th>Days<th class="n">Quantity<th class="n">Price (${billing.currency})<th class="n">Amount<th></thead>
<tbody>${lines.map((line) => this.charge(line))}</tbody><tfoot>${this.total()}</tfoot></table>
${remarks.length > 0 && html`<h3>Remarks</h3><ol>${remarks.map(({ text }) => html`<li>${words.remark(text)}</li>`)}</ol>`}
${
  metered.length > 0 &&
  html`<h3>Readings</h3>
<table><thead><tr><th>Counter<th>Serial number<th>Days<th class="n">Opening<th class="n">Closing</thead>
<tbody>${metered.map((line) => this.readings(line))}</tbody></table>`
}
${history && history.bars.length > 0 && this.chart(history)}
<footer>${note && html`<p>${note}</p>`}<p>This statement is not a tax invoice. Days start and end at midnight. Made on ${words.day(today)} from the readings of ${gateway}.</p></footer>
</article>`;
  }

  /** The command line has no browser to measure with, so the height is reckoned. */
  private size(): number {
    let height = HEIGHTS.fixed;
    for (const { usage, share } of this.statement.lines)
      height += HEIGHTS.charge + (share ? HEIGHTS.share : 0) + (usage ? HEIGHTS.readings : 0);
    for (const { text } of this.remarks) height += HEIGHTS.remarkRow * Math.ceil(text.length / CHARACTERS_A_ROW);
    return ROOM.filter((room) => height > room).length;
  }

  private nameOf(meter: string | undefined): string | undefined {
    return meter && (this.billing.names.get(meter) ?? meter);
  }

  private amount(lines: readonly Line[]): Markup {
    const total = totalOf(lines);
    if (total === undefined) return html`<td class="n doubt">Unknown`;
    const text = this.words.money(total);
    return standingOf(lines) === "provisional"
      ? html`<td class="n doubt">≈\u00a0${text}`
      : html`<td class="n">${text}`;
  }

  private charge(line: Line): Markup {
    const { words, billing } = this;
    const { kind, quantity, price, share, unit } = line;
    const marks = line.remarks.map(({ text }) => this.remarks.findIndex((other) => other.text === text) + 1);
    const cost = share?.cost === undefined ? "the cost" : words.money(share.cost);
    const detail = share
      ? `Share of ${cost}: ${words.number(share.weight)} of ${words.number(share.of)}\u00a0${share.unit}`
      : this.nameOf(line.meter);
    const counted =
      quantity === undefined ? "Unknown" : `${words.number(quantity, kind === "standing" ? 0 : 3)} ${unit}`;
    const each =
      price === undefined ? "–" : words.number(price, billing.decimals) + (kind === "standing" ? " a month" : "");
    return html`<tr><td>${line.label}<small>${detail}</small><td class="days">${words.span(line)}<td class="n">${counted}${share && html`<small>in all</small>`}<td class="n">${each}${this.amount([line])}<td class="marks">${[...new Set(marks)].sort((a, b) => a - b).join(", ")}</tr>`;
  }

  private total(): Markup {
    const { lines } = this.statement;
    const label = { final: "Total", noted: "Total, subject to the remarks", provisional: "Provisional total" };
    return html`<tr><th colspan="4">${label[standingOf(lines)]}${this.amount(lines)}<td></tr>`;
  }

  private readings(line: Line): Markup {
    const { words } = this;
    const ends = line.usage ? [line.usage.opening, line.usage.closing] : [];
    const serials = [...new Set(ends.flatMap(({ serial }) => serial ?? []))].join(", then ");
    const reading = ({ reading, source }: End): Markup =>
      html`<td class="n">${(source === "typed" || source === "estimated") && html`<i>${source}</i> `}${reading === undefined ? "Unknown" : words.number(reading, 3)}`;
    return html`<tr><td>${this.nameOf(line.meter)}: ${line.label} (${line.unit})<td>${serials || "–"}<td class="days">${words.span(line)}${ends.map(reading)}</tr>`;
  }

  private chart({ meter, label, unit, bars }: History): Markup {
    const { period } = this.billing;
    const highest = Math.max(...bars.map(({ perDay = 0 }) => perDay)) || 1;
    const step = 10 ** Math.floor(Math.log10(highest)) / 2;
    const top = Math.ceil(highest / step) * step;
    const xOf = (days: number): number => Math.round((10 * CHART_WIDTH * days) / daysIn(period)) / 10;
    const shapes = bars.map(({ start, end, perDay, isFlagged }) => {
      const [x, width] = [xOf(start) + 1, Math.max(1, xOf(end - start) - 2)];
      if (perDay === undefined)
        return html`<text x="${x + width / 2}" y="${CHART_HEIGHT - 4}" text-anchor="middle">?</text>`;
      const height = Math.round((10 * CHART_HEIGHT * perDay) / top) / 10;
      return html`<rect class="${isFlagged && "flagged"}" x="${x}" y="${CHART_HEIGHT - height}" width="${width}" height="${height}"/>`;
    });
    const title = `${this.nameOf(meter)}: ${label}, ${unit} a day`;
    return html`<h3>${title}${bars.some(({ isFlagged }) => isFlagged) && html` <i>A hollow bar is estimated or has a remark.</i>`}</h3>
<svg viewBox="0 -16 ${CHART_WIDTH} ${CHART_HEIGHT + 32}" role="img" aria-label="${title}"><path d="M0 0H${CHART_WIDTH}M0 ${CHART_HEIGHT / 2}H${CHART_WIDTH}M0 ${CHART_HEIGHT}H${CHART_WIDTH}"/>${shapes}
<text y="-4">${this.words.number(BigInt(Math.round(top * 1e6)))} ${unit}</text><text y="${CHART_HEIGHT + 13}">${this.words.day(period.from)}</text><text x="${CHART_WIDTH}" y="${CHART_HEIGHT + 13}" text-anchor="end">${this.words.day(lastDayOf(period))}</text></svg>`;
  }
}

/** The statements' HTML, which needs SHEET_STYLE. Each starts a page. */
export function sheetsOf(billing: Billing, statements: readonly Statement[], printing: Printing): string {
  const words = new Wording(printing.locale, billing);
  return statements.map((statement) => new Sheet(billing, statement, words).markup(printing).text).join("\n");
}

/** A file that any browser shows and prints. */
export function sheetsFile(billing: Billing, statements: readonly Statement[], printing: Printing): string {
  const title = html`<title>Statements, ${new Wording(printing.locale, billing).span(billing.period)}</title>`;
  return `<!doctype html><html lang="en"><meta charset="utf-8">${title.text}<style>${SHEET_STYLE}</style>\n${sheetsOf(billing, statements, printing)}\n</html>\n`;
}
