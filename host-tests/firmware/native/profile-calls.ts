import fc from "fast-check";
import { RULES } from "../../../src/meters/profile/decode.ts";
import { markOf } from "../../../src/meters/profile/marks.ts";
import { RowPacker } from "../../../src/meters/profile/packer.ts";
import { leadersOf } from "../../../src/meters/profile/row-table.ts";
import { NUMBER_TYPES, registersOf } from "../../../src/meters/profile/rows.ts";
import { quantityId } from "../../../src/meters/quantities.ts";
import { viewOf } from "../../../src/util/bytes.ts";

const IDS = ["energy_import", "volume", "energy_total", "voltage_l1", "current_l1", "power", "frequency"].map(
  quantityId,
);
const VALUES = Math.max(...IDS) + 1;

const row = fc.record({
  type: fc.constantFrom(...NUMBER_TYPES),
  scale: fc.constantFrom(1, 0.1, 0.001, 1000, -1, 0.5),
  id: fc.constantFrom(...IDS),
  isLowFirst: fc.boolean(),
  isSlow: fc.boolean(),
  mark: fc.constantFrom(undefined, "none", "0", "7FFF"),
});
/** Mostly the words at which the types' extremes and signs lie. */
const word = fc.oneof(
  fc.constantFrom(0, 0, 0xffff, 0x7fff, 0x8000, 1, 0x20, 0x4366),
  fc.integer({ min: 0, max: 0xffff }),
);
const ratio = fc.constantFrom(1, 1, 40, 0.3);

/** Arguments for `decodeLeaders`: adjoining rows of every kind, of which those with one value are a sum. */
export const PROFILE_CALLS = fc
  .tuple(
    fc.array(row, { minLength: 1, maxLength: 4 }),
    fc.array(word, { minLength: 16, maxLength: 16 }),
    ratio,
    ratio,
  )
  .map(([list, words, current, voltage]) => {
    const packer = new RowPacker();
    let address = 65_000;
    for (const { mark, ...rest } of list) {
      const text = mark === "7FFF" ? mark.padEnd(4 * registersOf(rest.type), "x") : mark;
      packer.add({ ...rest, code: 3, address, isPart: true, absent: text && markOf(text, rest.type) });
      address += registersOf(rest.type);
    }
    const { rows, bounds } = packer.finish(8);
    const view = viewOf(Uint8Array.from(words.flatMap((each) => [each >> 8, each & 0xff])));
    const leaders = leadersOf(rows, () => true);
    return [new Float64Array(VALUES), new Uint8Array(VALUES), view, rows, leaders, bounds, RULES, current, voltage];
  });
