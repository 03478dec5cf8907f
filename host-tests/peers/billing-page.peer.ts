import { test } from "uvu";
import * as assert from "uvu/assert";
import { memoryAreas } from "../../src/storage/areas.ts";
import { books } from "../support/books.ts";
import { exitSoon } from "../support/processes.ts";
import { withBench } from "./browser-bench.ts";
import { button, dialog, fill, goTo, launchChromium, look, shows } from "./browser-tools.ts";

const HOUR_MS = 3_600_000;

/** Four hours of a house with solar panels, in which a flat's meter is replaced. */
function history() {
  const { take, flash } = books({ every: "1h" });
  const endMs = Math.floor(Date.now() / HOUR_MS) * HOUR_MS;
  for (let n = 0; n <= 4; n++) {
    const flat =
      n < 2 ? { serial: "2", energy_import: 800_001 + 1000 * n } : { serial: "22", energy_import: 1000 * n - 1499 };
    take(endMs - (4 - n) * HOUR_MS, [
      { id: "house", serial: "1", energy_import: 5_000_001 + 500 * n, energy_export: 70_001 + 2000 * n },
      { id: "flat", parent: "house", ...flat },
      { id: "solar", serial: "3", parent: "house", energy_import: 11, energy_export: 900_001 + 3000 * n },
    ]);
  }
  const areas = memoryAreas();
  return { flash: (area) => (area === "ledger" ? flash : areas(area)) };
}

const browser = await launchChromium();

withBench(test, browser)(
  "a replaced meter is corrected on the page, and the net balance closes",
  { platform: history() },
  async ({ page }) => {
    const row = (text) => page.getByRole("row").filter({ hasText: text }).first();
    await goTo(page, "Consumption");
    await fill(page, { Period: "all" });
    await shows(row("flat"), "at least 2.998");
    await shows(row("Net: import less export"), "replaced");
    await look(page, "replaced");

    await button(page, "Correct flat").click();
    await fill(dialog(page), {
      "Final reading, before": 80.1501,
      "First reading, after": 0.001,
      Reason: "<b>Fitter</b>",
    });
    await button(dialog(page), "Store the correction").click();
    await shows(dialog(page), "is below the last stored reading");
    await look(page, "correct");
    await fill(dialog(page), { "Final reading, before": 801.501 });
    await button(dialog(page), "Store the correction").click();
    await shows(row("flat"), "Correction 1: <b>Fitter</b>");
    assert.match(await row("flat").innerText(), /4\.000\s*kWh\s+± 0\.00/);
    assert.match(await row("Net: import less export").innerText(), /2\.000\s*kWh\s+± 0\.0/);
    await look(page, "corrected");

    await button(page, "Withdraw correction 1").click();
    await fill(dialog(page), { Reason: "The wrong sheet" });
    await button(dialog(page), "Store the correction").click();
    await shows(page, "withdrawn");
    await shows(row("flat"), "at least 2.998");
  },
);

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
