import { test } from "uvu";
import * as assert from "uvu/assert";
import { memoryAreas } from "../../src/storage/areas.ts";
import { books } from "../support/books.ts";
import { exitSoon } from "../support/processes.ts";
import { WIRED, withBench } from "./browser-bench.ts";
import {
  button,
  dialog,
  downloaded,
  field,
  file,
  fill,
  goTo,
  launchChromium,
  look,
  shows,
} from "./browser-tools.ts";

const now = new Date();
const monthStart = (back) => new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - back, 1));

/** Three months of 2764.016 kWh each. The tenant changed in the last. */
function history() {
  const { take, flash } = books({ every: "1mo" });
  for (let n = 0; n <= 3; n++) {
    const name = n < 3 ? "Müller" : "Öztürk";
    take(monthStart(3 - n).getTime(), [{ id: "flat", name, serial: "1", energy_import: 1001 + 2_764_016 * n }]);
  }
  const areas = memoryAreas();
  return { flash: (area) => (area === "ledger" ? flash : areas(area)) };
}

const READERS = [
  {
    locale: "de-DE",
    timezoneId: "Europe/Berlin",
    use: "2.764,016",
    cells: ";kWh;2764,016;",
    own: "1,125",
    other: "1.125",
  },
  {
    locale: "en-US",
    timezoneId: "America/Chicago",
    use: "2,764.016",
    cells: ",kWh,2764.016,",
    own: "1.125",
    other: "1,125",
  },
];

const browser = await launchChromium();
const onBench = withBench(test, browser);

for (const { locale, timezoneId, use, cells, own, other } of READERS) {
  const tab = { locale, timezoneId };

  onBench(`${locale}: first use, a typed number, and the meter list`, { tab }, async ({ page, gateway }) => {
    await shows(page, "Nothing is being recorded");
    assert.is(await field(page, "Time zone").inputValue(), timezoneId);
    await look(page, `first-use-${locale}`);
    await button(page, "Start recording").click();
    await page.getByText("Nothing is being recorded").waitFor({ state: "detached" });
    assert.equal([gateway.config.timezone.name, gateway.config.freezeEveryMs], [timezoneId, 900_000]);

    await goTo(page, "Buses and meters");
    await button(page, "Edit main").click();
    await dialog(page).getByText("More options").click();
    await fill(dialog(page), { "Poll every": other });
    await button(dialog(page), "Save").click();
    const message = await field(dialog(page), "Poll every").evaluate((input) => input.validationMessage);
    assert.is(message, `${other} can be read in two ways. Type 1125 or ${own}.`);
    await fill(dialog(page), { "Poll every": own });
    await button(dialog(page), "Save").click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
    assert.is(gateway.config.meters[0].everyMs, 1125);

    await button(page, /^Import/).click();
    const list = await downloaded(page, "Present list");
    assert.match(list, own);
    // A Russian spreadsheet has saved it again, with the first meter named Дом.
    const rows = list
      .trim()
      .split("\r\n")
      .map((row) => row.split(cells[0]));
    rows[1][rows[0].indexOf("name")] = "\xc4\xee\xec";
    const legacy = Buffer.from(rows.map((row) => row.join(cells[0])).join("\r\n"), "latin1");
    await field(dialog(page), "CSV file").setInputFiles(file("meters.csv", legacy));
    await look(page, `import-${locale}`);
    await button(dialog(page), "Check the file").click();
    await shows(dialog(page), "Äîì");
    await fill(dialog(page), { "Code page": "windows-1251" });
    await shows(dialog(page), "Дом");
    await look(page, `code-page-${locale}`);
    await button(dialog(page), "They are right").click();
    await button(dialog(page), "Import").click();
    await shows(page, "Imported.");
    assert.equal([gateway.config.meters[0].name, gateway.config.meters[0].everyMs], ["Дом", 1125]);
  });

  const billed = { tab, isSignedIn: false, platform: history(), wired: { ...WIRED, meters: [] } };
  onBench(`${locale}: a picked month has its own figures, dates and names`, billed, async ({ page }) => {
    const month = monthStart(2);
    await goTo(page, "Consumption");
    await fill(page, { Period: "lastMonth" });
    await shows(page, "At the start of this period: Müller");
    await fill(page, { Period: "pickedMonth" });
    const label = month.toLocaleString(locale, { timeZone: "UTC", month: "long", year: "numeric" });
    await field(page, "Month").selectOption({ label });
    await shows(page, `From ${month.toLocaleString(locale, { timeZone: "UTC", dateStyle: "medium" })}`);
    await shows(page.getByRole("row").filter({ hasText: "Müller" }), use);
    assert.is(await page.getByText("Öztürk").count(), 0);
    await look(page, `month-${locale}`);
    assert.match(await downloaded(page, "Download CSV"), cells);
  });
}

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
