import { numberText } from "../../util/numbers.ts";
import { labelText } from "../formats/cell-text.ts";
import type { MetricType } from "./families.ts";

export const PREFIX = "metergate_";
/** A piece is a turn's work, and about a packet. */
const ITEMS_PER_PIECE = 32;
const PIECE_CHARACTERS = 900;

export function label(name: string, text: string): string {
  return `${name}="${labelText(text)}"`;
}

export function header(name: string, type: MetricType, help: string): string {
  return `# HELP ${PREFIX}${name} ${help}\n# TYPE ${PREFIX}${name} ${type}\n`;
}

/** An absent value has no line. */
export function metric(name: string, labels: string, value: number): string {
  if (!Number.isFinite(value)) return "";
  return labels ? `${PREFIX}${name}{${labels}} ${numberText(value)}\n` : `${PREFIX}${name} ${numberText(value)}\n`;
}

export function single(name: string, type: MetricType, help: string, value: number): string {
  return header(name, type, help) + metric(name, "", value);
}

/** One metric, with the lines that `write` gives for each item. With no line it has no header either. */
export function* rows<Item>(
  name: string,
  type: MetricType,
  help: string,
  items: readonly Item[],
  write: (item: Item, name: string) => string,
): Generator<string> {
  let hasHeader = false;
  for (let at = 0; at < items.length; ) {
    const end = Math.min(items.length, at + ITEMS_PER_PIECE);
    // Joined once, since XS would copy the piece for each line that is added to it.
    const piece: string[] = [];
    for (let length = 0; at < end && length < PIECE_CHARACTERS; at++) {
      const lines = write(items[at], name);
      if (lines === "") continue;
      if (!hasHeader) piece.push(header(name, type, help));
      hasHeader = true;
      piece.push(lines);
      length += lines.length;
    }
    // Emptied, or it would stay alive for as long as the client takes.
    yield piece.splice(0).join("");
  }
}
