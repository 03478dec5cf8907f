import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bundleFirmware, OUTPUT } from "../../../boards/tools/bundle.js";
import { sorted } from "../../../src/util/sorted.ts";

test("an empty list never reaches the engine's sort", () => {
  const empty = Object.assign(new Float64Array(0), { sort: () => assert.unreachable("it would not return") });
  assert.is(sorted(empty), empty);
  assert.equal([...sorted(Float64Array.of(10, 9, 1))], [1, 9, 10]);
});

test("in the firmware, only `sorted` sorts with no function", async () => {
  await bundleFirmware();
  assert.equal(readFileSync(join(OUTPUT, "main.js"), "utf8").match(/\w*\.(sort|toSorted)\(\)/g), ["list.sort()"]);
});

test.run();
