import * as assert from "uvu/assert";
import { parseCsv } from "../../src/web/format/csv.ts";
import { button, dialog, downloaded, field, fill, goTo, inTab, look, shows, signIn } from "./browser-tools.ts";

const SCAN_MS = 90_000;
const FREEZE_MS = 120_000;

async function getIn(page, token) {
  await page.getByRole("heading", { name: /^(Welcome|Overview)$/ }).waitFor();
  if (await page.getByRole("heading", { name: "Welcome" }).isVisible()) {
    await fill(page, { "New admin token": token, "The same again": token });
    await button(page, "Set up the gateway").click();
  } else {
    await button(page, "Sign in").click();
    await signIn(page, token);
  }
  await button(page, "Sign out").waitFor();
  await shows(page, "From a wired panel to a tag list");
}

async function addBuses(page, buses) {
  await goTo(page, "Buses and meters");
  for (const bus of buses) {
    await button(page, "Add a bus").click();
    await fill(dialog(page), bus);
    await button(dialog(page), "Save").click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
  }
}

async function scanAndAdopt(page, meterCount) {
  await goTo(page, "Scan");
  await button(page, "Start the scan").click();
  const adopt = button(page, new RegExp(`^Adopt ${meterCount} new`));
  await adopt.waitFor({ timeout: SCAN_MS });
  await look(page, "scan");
  await adopt.click();
  await page.getByRole("link", { name: "Get the tag list" }).waitFor();
  if (await button(page, "Stop").isVisible()) await button(page, "Stop").click();
  await button(page, "Scan again").waitFor();
  await look(page, "scan-adopted");
  await goTo(page, "Overview");
  await shows(page, `${meterCount} of ${meterCount}`);
}

async function changeSetting(page) {
  await page.getByRole("row").filter({ hasText: "ie38md" }).first().getByRole("link").click();
  await page.getByRole("link", { name: "Settings and commands" }).click();
  const title = page.getByText("Description and location", { exact: true });
  await title.click();
  await fill(page, { Location: "Cellar <b>2</b>" });
  await button(page, "Write to the meter").click();
  await page.locator("details .notice.good").waitFor();
  await page.reload();
  await title.click();
  assert.is(await field(page, "Location").inputValue(), "Cellar <b>2</b>");
}

export async function freeze(page) {
  await button(page, "Freeze now").click({ timeout: FREEZE_MS });
  await shows(page, "is under way");
  await page.getByText("is under way").waitFor({ state: "detached", timeout: FREEZE_MS });
}

/**
 * Commissions a gateway that has no bus, meter or freeze, by its page alone, and gives the two files that it
 * downloads. `buses` has the form's values by their labels, such as `{ Protocol: "modbus", Port: "rs485" }`.
 * `meterCount` meters are on them, an IE38MD among them. A board's first start takes `token` as its new one.
 */
export function commission(browser, baseUrl, panel) {
  return inTab(browser, baseUrl, (page) => commissionIn(page, panel));
}

async function commissionIn(page, { token, buses, meterCount }) {
  await getIn(page, token);
  await addBuses(page, buses);
  await scanAndAdopt(page, meterCount);
  await changeSetting(page);

  await goTo(page, "Register map");
  const tags = parseCsv(await downloaded(page, "Tag list CSV"));
  await look(page, "register-map");
  const ids = tags.filter(({ tag }) => tag.endsWith(".quality")).map(({ meter }) => meter);
  assert.is(ids.length, meterCount);

  await goTo(page, "Freezes");
  await freeze(page);
  await freeze(page);
  await shows(page, /^Frozen$/);
  await look(page, "freezes");

  await goTo(page, "Consumption");
  await fill(page, { Period: "all" });
  await shows(page, "Closing reading");
  await look(page, "consumption");
  const report = parseCsv(await downloaded(page, "Download CSV"));
  assert.equal([...new Set(report.map(({ meter }) => meter))].sort(), ids.sort());

  return { tags, report };
}
