import { test } from "uvu";
import * as assert from "uvu/assert";
import { exitSoon } from "../support/processes.ts";
import { int32, play } from "../support/telegrams.ts";
import { withBench } from "./browser-bench.ts";
import { button, dialog, fill, goTo, launchChromium, PHONE, shows } from "./browser-tools.ts";

const browser = await launchChromium();
const wired = {
  buses: { mbus: { protocol: "mbus", port: "mbus", baud: 9600 } },
  meters: [{ id: "flat", model: "mbus", bus: "mbus", address: 1, unit: 1, every: 2 }],
};
const TELEGRAM = `0406 ${int32(5120)} 0414 ${int32(9876)} 844014 ${int32(123)} 4406 ${int32(4000)} 025A 8A02 0DFD11 033E623C`;

withBench(test, browser)("a record is named by a click, and the name is taken back", { wired }, async (bench) => {
  const { page, panel, gateway, url } = bench;
  play(panel.meter("flat"), "KAM 08 04", () => [TELEGRAM]);
  await page.goto(`${url}/#/meter/flat`);
  await shows(page, "An energy or volume record has no name");
  await page.getByRole("link", { name: "Records" }).click();
  await shows(page, "What subunit 1 measures is not known");
  await shows(page, "<b>");

  await button(page, "Name record 3 of telegram 1").click();
  await fill(dialog(page), { Name: "volume_1" });
  await button(dialog(page), "Save").click();
  await shows(page, "Profile kam-heat");
  assert.equal(gateway.config.meters[0].model.profile.rules, [{ vif: "14", subunit: 1, value: "volume_1" }]);
  await page.getByRole("link", { name: "Values" }).click();
  await shows(page, "1.230");

  await page.setViewportSize(PHONE);
  await goTo(page, "Buses and meters");
  await page.getByRole("region", { name: "M-Bus profiles" }).getByRole("link", { name: "Open" }).click();
  await button(page, "Name record 3 of telegram 1").waitFor();
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  await button(page, "Remove the row for VIF 14, subunit 1").click();
  await button(dialog(page), "Remove").click();
  await shows(page, "What subunit 1 measures is not known");
  assert.equal([gateway.config.meters[0].model.id, gateway.config.mbusProfiles], ["mbus", []]);
});

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
