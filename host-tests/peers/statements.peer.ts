// From an empty gateway to printed statements, by the page alone, and then the same from the command line.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { sheetsFile } from "../../src/statements/sheet.ts";
import { letHouse, NOVEMBER } from "../support/let-house.ts";
import { exitSoon, scratch } from "../support/processes.ts";
import {
  button,
  dialog,
  downloaded,
  field,
  file,
  fill,
  goTo,
  inTab,
  launchChromium,
  look,
  shows,
  signIn,
} from "./browser-tools.ts";
import {
  DAILY,
  displayOf,
  FINAL_READING,
  FIRST_READING,
  METER_LIST,
  PROFILE,
  solarHouse,
  startOf,
  TOKEN,
} from "./solar-house.ts";

const OWNER = "Lindenweg Housing";
const READERS = [
  {
    locale: "de-DE",
    every: "1d",
    point: ",",
    separator: ";",
    tenancies:
      "Tenant;Meter;From;To;Reference\r\nMüller;Ground floor;01.03.2025;20.11.2026;1a\r\nJørgensen;flat-1;24.11.2026;;1b\r\n",
    opening: "3.250,417",
    isProvisional: [true, false, true, false],
  },
  {
    // With freezes at month ends alone, every reading within the month has to be typed in.
    locale: "en-US",
    every: "1mo",
    point: ".",
    separator: ",",
    tenancies:
      "Tenant,Meter,From,To,Reference\r\nMüller,Ground floor,3/1/2025,11/20/2026,1a\r\nJørgensen,flat-1,11/24/2026,,1b\r\n",
    opening: "3,250.417",
    isProvisional: [true, true, true, true],
  },
];

/** Each party's cents, from the days' use. Prices are in hundredths of a cent for a kWh; all sums stay whole numbers. */
function expectedCents() {
  const wh = (name, first, last) =>
    Array.from({ length: last - first + 1 }, (_, at) => DAILY[name](first + at)).reduce((a, b) => a + b);
  const cost = (used, price) => Math.floor((used * price + 50_000) / 100_000);
  const cents = { Müller: 660, Jørgensen: 231, Okafor: 990, [OWNER]: 99 - cost(wh("pv", 1, 30), 820) };
  const halves = [
    [3125, wh("stairs", 1, 15), { Müller: wh("flat-1", 1, 15), Okafor: wh("flat-2", 1, 15) }],
    [
      2870,
      wh("stairs", 16, 30),
      {
        Müller: wh("flat-1", 16, 20),
        [OWNER]: wh("flat-1", 21, 23),
        Jørgensen: wh("flat-1", 24, 30),
        Okafor: wh("flat-2", 16, 30),
      },
    ],
  ];
  for (const [price, stairs, uses] of halves) {
    const all = Object.values(uses).reduce((a, b) => a + b);
    const shares = Object.entries(uses).map(([name, used]) => ({
      name,
      used,
      exact: (cost(stairs, price) * used) / all,
    }));
    let left = shares.reduce((rest, { exact }) => rest - Math.floor(exact), cost(stairs, price));
    for (const { name, used, exact } of shares.sort((a, b) => (b.exact % 1) - (a.exact % 1)))
      cents[name] += cost(used, price) + Math.floor(exact) + (left-- > 0 ? 1 : 0);
  }
  return cents;
}

async function submit(page, opener, values, action = "Save") {
  await button(page, opener).click();
  await fill(dialog(page), values);
  await button(dialog(page), action).click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
}

async function importFile(page, content) {
  await button(page, "Import CSV").click();
  await field(dialog(page), "CSV file").setInputFiles(file("list.csv", content));
  await button(dialog(page), "Check the file").click();
  // Bytes stand for a file in a code page, which the page asks about.
  if (Buffer.isBuffer(content)) await button(page, "They are right").click();
  await button(page, "Import").click();
  await page.getByRole("dialog").first().waitFor({ state: "detached" });
}

async function setUp(page, { every }) {
  await button(page, "Sign in").click();
  await signIn(page, TOKEN);
  assert.is(await field(page, "Time zone").inputValue(), "Europe/Berlin");
  await fill(page, { "Freeze the counters": every });
  await button(page, "Start recording").click();
  await shows(page, "The schedule is set");
  await goTo(page, "Buses and meters");
  await submit(page, "Add a bus", { Protocol: "modbus", Port: "rs485" });
  await submit(page, "Add a profile", { "Model id": "house-meter", "Or the registers, as CSV or JSON": PROFILE });
  await importFile(page, METER_LIST);
}

async function enterLettings(page, reader, typed) {
  await goTo(page, "Tenancies");
  await submit(page, "Edit the owner", { Owner: OWNER, Note: "Please pay within 14 days." });
  await importFile(page, Buffer.from(reader.tenancies, "latin1"));
  const okafor = {
    Tenant: "Okafor",
    Meters: "flat-2",
    "First day": "2024-07-01",
    Address: "Lindenweg 4, first floor",
  };
  await submit(page, "Add a tenancy", okafor);
  await submit(page, "Add a tenancy", { Tenant: OWNER, Meters: "pv:energy_export", "First day": "2024-01-01" });
  for (const [Counter, price, from, Meter = ""] of [
    ["energy_import", 0.3125, "2026-01-01"],
    ["energy_import", 0.287, "2026-11-16"],
    ["energy_export", -0.082, "2026-01-01", "pv"],
    ["standing", 9.9, "2026-01-01"],
    ["standing", 0, "2026-01-01", "pv"],
  ]) {
    await submit(page, "Add a price", { Counter, Meter, Price: typed(price), "Valid from": from });
  }
  const stairs = { Name: "Stairs and cellar", Meter: "main", "Only what its sub-meters do not count": true };
  await submit(page, "Add a common load", stairs);
  await look(page, `tenancies-${reader.locale}`);
}

/** Someone else saves while a form is open. */
async function editTogether(page, url) {
  await button(page, "Edit Okafor").click();
  await fill(dialog(page), { Tenant: "Overwritten" });
  const [path, headers] = [`${url}/api/tenancies`, { Authorization: `Bearer ${TOKEN}` }];
  const stored = await (await fetch(path)).json();
  await fetch(path, { method: "PUT", headers, body: JSON.stringify({ ...stored, note: "Due in 30 days." }) });
  await button(dialog(page), "Save").click();
  await shows(dialog(page), "Someone else has changed");
  await button(dialog(page), "Cancel").click();
  await shows(page, "Due in 30 days.");
}

async function typeInReadings(page, typed) {
  const missing = page.getByRole("region", { name: "Missing readings" });
  let count = 0;
  for (; await missing.isVisible(); count++) {
    const totals = await page.getByRole("region", { name: "Totals" }).elementHandle();
    await missing.getByRole("button").first().click();
    const [meter, counter, day] = await Promise.all(
      ["Meter", "Counter", "At the start of"].map((label) => field(dialog(page), label).inputValue()),
    );
    const display = displayOf(meter, startOf(Number(day.slice(8))));
    await fill(dialog(page), { Reading: typed(display[counter === "energy_import" ? 0 : 1] / 1000) });
    await button(dialog(page), "Save").click();
    await totals.waitForElementState("hidden");
    await shows(page, "All together");
  }
  return count;
}

/** The text of each page, which must be A4. */
async function printed(page, name) {
  const path = join(process.env.METERGATE_SHOTS ?? scratch, `${name}.pdf`);
  writeFileSync(path, await page.pdf({ preferCSSPageSize: true }));
  assert.match((await promisify(execFile)("pdfinfo", [path])).stdout, /Page size:.*\(A4\)/);
  const { stdout } = await promisify(execFile)("pdftotext", ["-layout", path, "-"]);
  return stdout
    .split("\f")
    .slice(0, -1)
    .map((text) => text.replace(/\s+/g, " ").trim());
}

const browser = await launchChromium();

for (const reader of READERS) {
  const { locale, point, separator } = reader;
  const typed = (number) => String(number).replace(".", point);
  const money = (cents) => typed((cents / 100).toFixed(2));

  async function billNovember(page, house) {
    await setUp(page, reader);
    await page.goto("about:blank");
    await house.runNovember();
    await page.goto(house.url);
    await enterLettings(page, reader, typed);
    await editTogether(page, house.url);

    // The replaced meter leaves the first floor's use in doubt, and with it the shares of the stairs in those days.
    await goTo(page, "Statements");
    await shows(page, /All together: ≈/);
    await look(page, `statements-${locale}`);
    const drafts = await printed(page, `provisional-${locale}`);
    assert.equal(
      drafts.map((text) => /^Provisional statement.*Not final.*Provisional total ≈/.test(text)),
      reader.isProvisional,
    );
    assert.match(
      drafts.find((text) => text.includes("Okafor")),
      "Another meter took this one's place",
    );
    assert.is(await typeInReadings(page, typed), reader.every === "1mo" ? 7 : 0);

    await goTo(page, "Consumption");
    await fill(page, { Period: "lastMonth" });
    const sheet = {
      "Final reading, before": typed(FINAL_READING / 1000),
      "First reading, after": typed(FIRST_READING / 1000),
    };
    await submit(page, "Correct First floor", { ...sheet, Reason: "The fitter's sheet" }, "Store the correction");
    await goTo(page, "Statements");
    await shows(page, /All together: \d/);
    if (reader.every === "1d") {
      await button(page, "Keep these readings").click();
      await button(page, "Keep these readings").waitFor({ state: "detached" });
    }

    const expected = expectedCents();
    await shows(page, `All together: ${money(Object.values(expected).reduce((a, b) => a + b))}`);
    const csv = await downloaded(page, "Download CSV");
    const [columns, ...rows] = csv
      .trim()
      .split("\r\n")
      .map((row) => row.split(separator));
    const totals = rows.filter(([kind]) => kind === "total").map((row) => [row[1], row[columns.indexOf("amount")]]);
    assert.equal(
      Object.fromEntries(totals),
      Object.fromEntries(Object.entries(expected).map(([name, cents]) => [name, money(cents)])),
    );

    const pages = await printed(page, `statements-${locale}`);
    assert.is(pages.length, 4);
    for (const [at, [name]] of totals.entries()) {
      assert.match(pages[at], /^Statement .*kWh a day.*not a tax invoice/);
      assert.match(
        pages[at],
        new RegExp(`Total(, subject to the remarks)? ${money(expected[name]).replace("-", "−")}\\sEUR`),
      );
    }
    assert.match(pages[0], new RegExp(`Müller.* 4002 .*${reader.opening}`));
    assert.match(pages[2], /Okafor.*The fitter's sheet.*4003, then/);
    await button(page, "Show only Jørgensen").click();
    await button(page, "Print this one").waitFor();
    assert.equal(await printed(page, `one-${locale}`), [pages[1]]);

    const out = join(scratch, locale);
    await promisify(execFile)(process.execPath, [
      "dist/metergate.js",
      "report",
      "--url",
      house.url,
      "--locale",
      locale,
      "--out",
      out,
    ]);
    assert.is(readFileSync(join(out, "statements_2026-11.csv"), "utf8"), csv);
    const other = await browser.newPage();
    await other.setContent(readFileSync(join(out, "statements_2026-11.html"), "utf8"));
    assert.equal(await printed(other, `command-${locale}`), pages);
    await other.close();
  }

  test(`${locale}: a month with a move, a new price, a replaced meter and solar panels`, async () => {
    const house = await solarHouse();
    const tab = { locale, timezoneId: "Europe/Berlin" };
    await inTab(browser, house.url, (page) => billNovember(page, house), tab).finally(house.stop);
  });
}

test("a statement of up to 18 charges with their readings and remarks fits one page", async () => {
  const ids = Array.from({ length: 18 }, (_, at) => `second-floor-left-${at}`);
  const meterOn = (day, id, at) => ({
    id,
    serial: at < 2 && day ? "87654321" : "12345678",
    energy_import: 81_234_567 + 41_001 * day,
  });
  const house = await letHouse((day) => ids.map((id, at) => meterOn(day, id, at)), [0, 30]);
  const tenancy = { tenant: "Café Nord", reference: "2a", address: "Lindenweg 4", from: "2026-01-01" };
  const lettings = {
    note: "Please pay within 14 days.",
    tenancies: [{ ...tenancy, meters: ids.map((meter) => ({ meter })) }],
    prices: [{ from: "2026-01-01", counter: "energy_import", price: "0.3125" }],
  };
  const billing = await house.bill(lettings, NOVEMBER, true);
  const [whole] = billing.statements;
  const statements = ids.map((_, at) => ({ ...whole, lines: whole.lines.slice(0, at + 1) }));
  const page = await browser.newPage();
  await page.setContent(
    sheetsFile(billing, statements, { locale: "en-US", gateway: "Panel A", today: "2026-12-01" }),
  );
  const starts = (await printed(page, "long")).map((text) => text.slice(0, 21));
  assert.equal(starts, Array(18).fill("Provisional statement"));
});

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
