import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { telegramsIn } from "../../../../src/cli/decode.ts";
import { longFrame } from "../../../../src/protocols/mbus/frame.ts";
import { corpus } from "../../../support/corpus.ts";
import { scanRig } from "../../../support/scan-rig.ts";

const folder = corpus("mbus");

if (folder) {
  test("real meters' telegrams are each found at their address, with the number that libmbus reads", async () => {
    const names = readdirSync(folder).filter((name) => name.endsWith(".hex"));
    const frames = names.map((name) => telegramsIn(readFileSync(join(folder, name)))[0].frame);
    const { scan, panel } = await scanRig(["mbus"]);
    for (const [index, frame] of frames.entries()) {
      const telegram = longFrame(frame[4], 1, frame[6], [...frame.subarray(7, -2)]);
      panel.meter("m1").answer = ([, control, address]) =>
        address !== 1 ? undefined : control === 0x40 ? Uint8Array.of(0xe5) : telegram;
      const { found } = await scan({ bus: "mbus", from: 1, to: 1, baud: 2400, parity: "even" });
      const xml = readFileSync(join(folder, names[index].replace(/hex$/, "norm.xml")), "latin1");
      assert.equal(
        found.map(({ status, serial }) => [status, serial]),
        [["new", /<Id>(\w+)</.exec(xml)[1].padStart(8, "0")]],
        names[index],
      );
    }
    assert.ok(frames.length > 50);
  });
}

test.run();
