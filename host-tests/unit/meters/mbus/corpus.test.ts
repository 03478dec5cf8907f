import { readdirSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { explain, telegramsIn } from "../../../../src/cli/decode.ts";
import { decodeTelegrams, explainTelegrams } from "../../../../src/meters/decode.ts";
import { fatesOf } from "../../../../src/meters/generic/records.ts";
import { QUANTITIES } from "../../../../src/meters/quantities.ts";
import { longFrame } from "../../../../src/protocols/mbus/frame.ts";
import { atOnce } from "../../../../src/util/steps.ts";
import { corpus } from "../../../support/corpus.ts";
import { rig } from "../../../support/rig.ts";

const folder = corpus("mbus");
const onCorpus = folder ? test : test.skip;
const files = () => readdirSync(folder).filter((name) => name.endsWith(".hex"));
const telegramIn = (file) => telegramsIn(readFileSync(`${folder}/${file}`))[0];

/** The present energies and volumes, by libmbus's decoding: each with its index and its value in Wh or m3. */
function presentCounters(file) {
  const xml = readFileSync(`${folder}/${file.replace(/hex$/, "norm.xml")}`, "utf8");
  const tag = (text, name) => new RegExp(`<${name}>([^<]*)<`).exec(text)?.[1];
  return xml
    .split("<DataRecord")
    .slice(1)
    .map((text, index) => ({
      text,
      index,
      value: Number(tag(text, "Value")) / (tag(text, "Unit") === "J" ? 3600 : 1),
    }))
    .filter(({ text }) => /^(Energy|Volume|l|kWh)$/.test(tag(text, "Quantity") ?? tag(text, "Unit")))
    .filter(({ text }) => !Number(tag(text, "StorageNumber") ?? 0))
    .filter(({ text }) => /^(Instantaneous|Actual) value/.test(tag(text, "Function")));
}

onCorpus(
  "each real telegram with a present energy or volume is frozen, and says why of each that is not",
  async () => {
    let frozen = 0;
    for (const file of files()) {
      const counters = presentCounters(file);
      if (counters.length === 0) continue;
      const telegram = telegramIn(file);
      const { records } = explain(telegram, atOnce(fatesOf(explainTelegrams([telegram]), 0)));
      const { clock, panel, freeze, meter } = await rig(["mbus"]);
      let accessNumber = 0;
      panel.meter("m1").answer = (request) => {
        if (request[0] === 0x68 || request[1] === 0x40) return Uint8Array.of(0xe5);
        const data = [...telegram.frame.subarray(7, -2)];
        data[telegram.frame[6] === 0x73 ? 4 : 8] = accessNumber++;
        return longFrame(8, 1, telegram.frame[6], data);
      };
      await clock.advance(20_000);
      const billed = new Map(
        (await freeze()).entries[0].counters.map(({ id, value }) => [QUANTITIES[id].name, value]),
      );
      const alarms = String(
        meter("m1")
          .alarms(clock.monotonicMs())
          .map(({ text }) => text),
      );
      assert.ok(billed.size > 0, `${file} has nothing frozen`);
      frozen++;

      for (const { index, value } of counters) {
        const { name, why, unit } = records[index];
        const place = `${file}, record ${index + 1}`;
        assert.ok(name || why, `${place} has neither a name nor a reason`);
        // libmbus leaves the fixed structure in litres and kWh, and takes a pulse's value for a volume.
        if (telegram.frame[6] === 0x73 || unit.includes("/")) continue;
        if (billed.has(name))
          assert.ok(Math.abs(billed.get(name) - value) <= 1e-3, `${place}: ${billed.get(name)}`);
        if (!name && value > 0) assert.match(alarms, "has no name", `${place} is dropped in silence`);
      }
    }
    assert.ok(frozen >= 40, `${frozen} telegrams`);
  },
);

onCorpus("those with neither say that there is nothing to freeze, unless they count heat cost units", () => {
  for (const file of files().filter((each) => presentCounters(each).length === 0)) {
    const { values, alarms } = decodeTelegrams([telegramIn(file)]);
    assert.ok("heat_cost_allocation" in values || String(alarms).includes("no counter to freeze"), file);
  }
});

test.run();
