import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { Meter } from "../../../src/live/readings/meter.ts";
import { Reading } from "../../../src/meters/shared/reading.ts";
import { mixedPanel } from "../../firmware/panels.ts";

const clock = { monotonicMs: () => 0, wallMs: () => 0 };

test("meters that share a layout each keep their own scaling, or none, also when they move to another", () => {
  for (const scalings of [
    ["CT 40", undefined, "CT 80", "CT 40"],
    [undefined, "CT 40", "", undefined],
  ]) {
    const meters = parseConfig(Buffer.from(JSON.stringify(mixedPanel(4)))).meters.map((own) => new Meter(own));
    const layouts = [];
    const publish = (meter, fields) => meter.publishAll(Object.assign(new Reading(), fields), 0, clock, layouts);
    const kept = () => meters.map(({ scaling }) => scaling);
    for (const [at, meter] of meters.entries()) publish(meter, { scaling: scalings[at] });
    assert.equal([kept(), layouts.length], [scalings, 1]);
    for (const meter of [...meters].reverse()) publish(meter, { firmware: "2" });
    assert.equal([kept(), layouts.length], [scalings, 2]);
    publish(meters[3], { firmware: "2", scaling: "CT 5" });
    assert.equal(kept(), [...scalings.slice(0, 3), "CT 5"]);
  }
});

test.run();
