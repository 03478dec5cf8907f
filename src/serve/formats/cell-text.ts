import { cellValue } from "../../live/readings/cells.ts";
import { tidyFloat32 } from "../../util/numbers.ts";

// A meter's values as text, straight from its row of cells. The first four arguments are as in cells.ts.

/** A stored value without the stray digits of a float32. */
function shownCell(places: Uint8Array, widths: string, cells: DataView, row: number, id: number): number {
  const value = cellValue(places, widths, cells, row, id);
  return widths[id] === "4" ? tidyFloat32(value) : value;
}

/** As `"power":1.5,"frequency":50`, for those of `ids` that have a value. `names` are by id. @twin */
export function jsonMembers(
  places: Uint8Array,
  widths: string,
  cells: DataView,
  row: number,
  ids: readonly number[],
  names: readonly string[],
): string {
  let text = "";
  for (let at = 0; at < ids.length; at++) {
    const value = shownCell(places, widths, cells, row, ids[at]);
    if (!Number.isNaN(value)) text += `${text && ","}"${names[ids[at]]}":${Number.isFinite(value) ? value : null}`;
  }
  return text;
}

/** As `"power","frequency"`, for those of `ids` that have a value at `fromPlace` or after it. @twin */
export function jsonNames(
  places: Uint8Array,
  widths: string,
  cells: DataView,
  row: number,
  ids: readonly number[],
  names: readonly string[],
  fromPlace: number,
): string {
  const listed = ids.filter(
    (id) => places[id] >= fromPlace && !Number.isNaN(cellValue(places, widths, cells, row, id)),
  );
  return listed.map((id) => `"${names[id]}"`).join(",");
}

/** As Prometheus wants a label's text between its quotes. @twin */
export function labelText(text: string): string {
  return text.replaceAll("\\", "\\\\").replaceAll('"', '\\"').replaceAll("\n", "\\n");
}

/** A line of Prometheus's format for each of `ids` that has a value. `labels` go with `ids`. @twin */
export function sampleLines(
  places: Uint8Array,
  widths: string,
  cells: DataView,
  row: number,
  ids: readonly number[],
  labels: readonly string[],
  metric: string,
  meterId: string,
  factor: number,
): string {
  let lines = "";
  for (let at = 0; at < ids.length; at++) {
    const value = shownCell(places, widths, cells, row, ids[at]) * factor;
    if (!Number.isFinite(value)) continue;
    // A fraction for a factor leaves stray digits.
    const tidy = factor < 1 ? Number(value.toPrecision(12)) : value;
    lines += `${metric}{meter="${labelText(meterId)}"${labels[at]}} ${tidy}\n`;
  }
  return lines;
}
