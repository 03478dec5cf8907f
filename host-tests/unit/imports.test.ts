import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";

const LAYERS =
  "util platform storage protocols meters config live billing commissioning serve gateway firmware simulator library cli web".split(
    " ",
  );
const layerOf = (path) => LAYERS.indexOf(path.split(sep)[0]);

test("imports between folders run one way, and the simulator takes nothing from the drivers", () => {
  const wrong = [];
  for (const file of readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"))) {
    for (const [, path] of readFileSync(join("src", file), "utf8").matchAll(/from "(\.[^"]+)"/g)) {
      const target = join(dirname(file), path);
      const sharesDriver = file.startsWith("simulator") && target.startsWith("meters");
      if (layerOf(target) < 0 || layerOf(target) > layerOf(file) || sharesDriver)
        wrong.push(`${file} -> ${target}`);
    }
  }
  assert.equal(wrong, []);
});

test.run();
