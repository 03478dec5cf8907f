import { readdirSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { explain, telegramsIn } from "../../../../src/cli/decode.ts";
import { corpus } from "../../../support/corpus.ts";

/** Where we differ from libmbus: the reason, and the records as "file#index". */
const DIFFERENCES = {
  "libmbus prints a date that no calendar has, or one marked invalid":
    "ACW_Itron-BM-plus-m#2 itron_bm_+m#2 siemens_water#3 siemens_wfh21#3 REL-Relay-Padpuls2#1",
  "libmbus passes over the VIFE 'per input pulse'":
    "EFE_Engelmann-Elster-SensoStar-2#24 EFE_Engelmann-WaterStar#11",
  "libmbus reads BCD digits above 9 as a number": "abb_f95#2 abb_f95#3",
  "libmbus leaves the fixed structure in litres and kWh":
    "manual_frame2#0 manual_frame2#1 sen_pollusonic_2#0 sen_pollusonic_2#1",
  "VIF 7B without its extension has no value on either side": "sen_pollutherm#2",
};

function tag(xml, name) {
  return new RegExp(`<${name}>([^<]*)<`).exec(xml)?.[1];
}

function agrees(record, xml) {
  const [value, unit] = [tag(xml, "Value") ?? "", tag(xml, "Unit") ?? ""];
  const places = { StorageNumber: record.storage, Tariff: record.tariff, Device: record.subunit };
  if (Object.entries(places).some(([name, ours]) => Number(tag(xml, name) ?? 0) !== ours)) return false;
  if (record.value === null) return false;
  if (typeof record.value === "string") return value.trim().replace(/Z$/, "") === record.value;
  if (!["", "-", "Units for H.C.A."].includes(unit) && unit.replace("^", "") !== record.unit) return false;
  return Math.abs(Number(value) - record.value) <= 1e-6 + 1e-7 * Math.abs(record.value);
}

const folder = corpus("mbus");
(folder ? test : test.skip)("every record decodes as libmbus has it, or is a listed difference", () => {
  const differing = [];
  let compared = 0;
  for (const file of readdirSync(folder).filter((name) => name.endsWith(".hex"))) {
    const name = file.slice(0, -4);
    const xml = readFileSync(`${folder}/${name}.norm.xml`, "utf8");
    const ours = explain(telegramsIn(readFileSync(`${folder}/${file}`))[0]);
    const theirs = xml
      .split("<DataRecord")
      .slice(1)
      .filter((record) => !/<Function>(Manufacturer specific|More records)/.test(record));
    assert.equal(
      [name, ours.id.replace(/^0+(?=.)/, ""), ours.records.length, ours.error],
      [name, tag(xml, "Id"), theirs.length, undefined],
    );
    assert.is(ours.manufacturer ?? undefined, tag(xml, "Manufacturer"));
    for (const [index, record] of ours.records.entries()) {
      if (!agrees(record, theirs[index])) differing.push(`${name}#${index}`);
      compared++;
    }
  }
  assert.ok(compared > 500);
  assert.equal(
    differing.sort(),
    Object.values(DIFFERENCES)
      .flatMap((list) => list.split(" "))
      .sort(),
  );
});

test.run();
