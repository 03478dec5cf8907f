import * as assert from "uvu/assert";
import { until } from "../support/processes.ts";
import { TOKEN, WIRED } from "./browser-bench.ts";
import { freeze } from "./browser-flow.ts";
import { button, dialog, field, file, fill, goTo, look, shows, showTab } from "./browser-tools.ts";

async function add(page, what, values) {
  await button(page, `Add a ${what}`).click();
  await fill(dialog(page), values);
  await look(page, `add-${what}-${values.Model ?? values.Protocol}`);
  await save(page);
}

async function save(page) {
  await button(dialog(page), "Save").click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
}

async function openControl(page, id, title) {
  await goTo(page, "Overview");
  await page.getByRole("link", { name: id, exact: true }).click();
  await showTab(page, "Settings and commands");
  await page.locator("summary", { hasText: title }).click();
}

/** Takes a freeze that misses the shop's meter, and opens the report that it ends. */
async function reportAfterMiss(page) {
  await freeze(page);
  await shows(page, /^Missed$/);
  await look(page, "missed");
  await goTo(page, "Consumption");
  await fill(page, { Period: "all" });
  return {
    shop: page.getByRole("region", { name: "By meter" }).getByRole("row", { name: "shop" }),
    balance: page.getByRole("region", { name: "Balance" }),
  };
}

/** The screens that are about buses and meters. */
export function meterTests(test) {
  test("meters are edited, refused with the cause, imported and removed", {}, async ({ page, gateway }) => {
    const ids = () => gateway.config.meters.map(({ id, parent }) => (parent ? `${parent}>${id}` : id));
    await goTo(page, "Buses and meters");
    await button(page, "Edit main").click();
    await fill(dialog(page), { Id: "incomer", Address: 33 });
    await button(dialog(page), "Save").click();
    await shows(dialog(page), /^Meter "flat-1", address: duplicate address 33: meter "incomer"/);
    await look(page, "edit-meter");
    await fill(dialog(page), { Address: 1 });
    await save(page);
    assert.equal(ids(), ["incomer", "incomer>flat-1", "incomer>shop"]);

    await button(page, "Import CSV").click();
    await field(page, "CSV file").setInputFiles(file("list.csv", "Id;Model;Address;Floor\r\nlift;iEM3150;7;1\r\n"));
    await button(page, "Check the file").click();
    await shows(dialog(page), "Floor");
    assert.is(ids().length, 3);
    await look(page, "import");
    await button(dialog(page), "Import").click();
    await button(page, "Edit lift").waitFor();
    await look(page, "panel");

    await button(page, "Edit mbus").click();
    await button(dialog(page), "Remove").click();
    await shows(dialog(page), "1 meter");
    await button(dialog(page), "Remove").click();
    await shows(page, "Removed.");
    assert.equal(ids(), ["incomer", "incomer>flat-1", "lift"]);
  });

  test("a form starts from what is stored now, not from what the screen shows", {}, async ({
    page,
    gateway,
    url,
  }) => {
    await goTo(page, "Buses and meters");
    await button(page, "Edit main").waitFor();
    const stored = await (await fetch(`${url}/api/config`)).json();
    Object.assign(stored.meters[0], { name: "Incomer", unit: 9 });
    stored.buses.rs485.timeout = 700;
    const headers = { Authorization: `Bearer ${TOKEN}`, "Content-Type": "application/json" };
    const storeElsewhere = async () => {
      const reply = await fetch(`${url}/api/config`, { method: "PUT", headers, body: JSON.stringify(stored) });
      assert.is(reply.status, 200);
    };
    await storeElsewhere();

    await button(page, "Add a meter").click();
    assert.is(await field(dialog(page), "Modbus TCP unit").inputValue(), "10");
    await button(dialog(page), "Cancel").click();
    await button(page, "Edit rs485").click();
    assert.is(await field(dialog(page), "Reply time-out").inputValue(), "700");
    await button(dialog(page), "Cancel").click();
    await button(page, "Edit main").click();
    await save(page);
    assert.is(gateway.config.meters[0].name, "Incomer");

    await shows(page, "Incomer (main)");
    stored.meters.pop();
    await storeElsewhere();
    await button(page, "Edit shop").click();
    await shows(page, 'Meter "shop" has been removed meanwhile.');
  });

  const others = {
    buses: { rs485: WIRED.buses.rs485, bacnet: { protocol: "bacnet", port: "mstp" }, pulse: { protocol: "pulse" } },
    meters: [
      WIRED.meters[0],
      { id: "hvac", model: "iem3x65", bus: "bacnet", address: 5, unit: 2 },
      { id: "pump", model: "pulse", bus: "pulse", input: "di1", pulses: 1000, unit: 3 },
    ],
  };
  const bare = { buses: { rs485: WIRED.buses.rs485 }, meters: [] };
  test("BACnet, pulse and profile meters are added and read", { wired: others, config: bare }, async ({ page }) => {
    await look(page, "first-steps");
    await goTo(page, "Buses and meters");
    await add(page, "bus", { Protocol: "bacnet", Port: "mstp" });
    await add(page, "bus", { Protocol: "pulse" });
    await add(page, "meter", { Id: "hvac", Bus: "bacnet", Model: "iem3x65", "MAC address": 5 });
    await add(page, "meter", { Id: "pump", Bus: "pulse", Model: "pulse", Input: "di1", Pulses: 1000 });

    await button(page, "Add a profile").click();
    // The iEM3x55's frequency, by its manual.
    const table = "register,function,type,value\n3109,3,f32,frequency";
    await fill(dialog(page), {
      "Model id": "own",
      "Or the registers, as CSV or JSON": table,
      "Address to try it on": 1,
    });
    await button(page, "Try on the meter").click();
    await shows(dialog(page), /^(49\.9|50)[\d.]* Hz/);
    await button(dialog(page), "Save").scrollIntoViewIfNeeded();
    await look(page, "profile");
    await save(page);
    await button(page, "Edit own").click();
    await save(page);
    await add(page, "meter", { Id: "other", Bus: "rs485", Model: "own", Address: 1 });
    await goTo(page, "Overview");
    await shows(page, "3 of 3");
  });

  const far = { protocol: "modbus", port: "modbus-tcp://192.0.2.7" };
  const chint = { id: "pv", model: "dtsu666", bus: "far", address: 255, unit: 1, ratio: 40 };
  const onNetwork = { wired: { buses: { far }, meters: [chint] }, config: { buses: {}, meters: [] } };
  test(
    "a Modbus TCP meter keeps its ratio, and a built-in profile is copied",
    onNetwork,
    async ({ page, gateway }) => {
      await goTo(page, "Buses and meters");
      await add(page, "bus", { Name: "far", Port: far.port });
      await button(page, "Add a meter").first().click();
      await fill(dialog(page), { Id: "pv", Model: "dtsu666", Address: 255 });
      await dialog(page).getByText("More options").click();
      await fill(dialog(page), { "Current transformer ratio": "200/5" });
      await look(page, "ratio");
      await save(page);
      await button(page, "Edit pv").click();
      await fill(dialog(page), { Name: "Roof" });
      await save(page);
      assert.equal([gateway.config.meters[0].name, gateway.config.meters[0].ratio], ["Roof", 40]);

      await page.getByText("Start from a built-in profile").click();
      await look(page, "built-in-profiles");
      await button(page, "Chint DTSU666").click();
      await fill(dialog(page), { "Model id": "my-chint" });
      await button(page, "Try on the meter").click();
      await shows(dialog(page), /^(49\.9|50)[\d.]* Hz/);
      await save(page);
      await button(page, "Edit my-chint").waitFor();
    },
  );

  test("a reset is sent only once it is confirmed", {}, async ({ page, gateway }) => {
    const title = "Reset the partial counters";
    const writes = () => [...gateway.events.recent(100)].filter(({ text }) => /reset/i.test(text)).length;
    await openControl(page, "main", title);
    await button(page, title).click();
    await shows(dialog(page), "go back to 0");
    await look(page, "confirm");
    await page.keyboard.press("Escape");
    await button(page, title).click();
    assert.is(writes(), 0);
    await button(dialog(page), "Go ahead").click();
    await page.locator("details .notice.good").waitFor();
    assert.is(writes(), 1);
    await page.locator("summary", { hasText: "Wiring and transformers" }).click();
    await button(page, "Write to the meter").waitFor();
    await look(page, "controls");
  });

  test("every setting and report of a meter opens", {}, async ({ page }) => {
    await openControl(page, "flat-1", "RAM logger");
    for (const closed of (await page.locator("details:not([open]) > summary").all()).reverse())
      await closed.click();
    await page.getByText("Asking the meter").last().waitFor({ state: "detached", timeout: 60_000 });
    assert.equal(await page.getByRole("alert").allTextContents(), []);
    await look(page, "all-controls");
  });

  test("an alarm puts its meter on top", {}, async ({ page, panel }) => {
    await shows(page, "3 of 3");
    const meter = panel.meter("flat-1");
    meter.dead = true;
    await shows(page, /^Stale, /);
    Object.assign(meter, { dead: false, serial: "26000099" });
    await shows(page.locator("tbody tr").first(), "A different meter answers");
    await look(page, "alarm");
  });

  test("the monitor shows frames, and faults alone", {}, async ({ page, panel }) => {
    await goTo(page, "Bus monitor");
    await shows(page, /^01 03 /);
    panel.meter("flat-1").dead = true;
    await page.locator(".remark.bad").first().waitFor();
    await look(page, "monitor");
    await button(page, "Pause").click();
    await fill(page, { "Only faults": true });
    await shows(page, /^to 33: /);
    assert.is(await page.getByText(/^(to|from) 1: /).count(), 0);
  });

  test("a meter with no reading in the period gets no figure", {}, async ({ page, panel }) => {
    await shows(page, "3 of 3");
    await goTo(page, "Freezes");
    // Before the first freeze, as any poll after that would be a second reading.
    panel.meter("shop").dead = true;
    await freeze(page);
    const { shop, balance } = await reportAfterMiss(page);
    await shows(shop, /^Unknown$/);
    await shows(balance, /^Unknown$/);
    await look(page, "flagged");
  });

  test("a meter that falls silent in the period gets only a lower bound", {}, async ({ page, panel, gateway }) => {
    await shows(page, "3 of 3");
    await goTo(page, "Freezes");
    await freeze(page);
    const meter = gateway.meters.find(({ config }) => config.id === "shop");
    const { readAtMs } = meter;
    await until("a poll after the freeze", () => meter.readAtMs > readAtMs);
    panel.meter("shop").dead = true;
    const { shop, balance } = await reportAfterMiss(page);
    for (const text of [/^At least [\d.]+$/, /^closing-missed$/, /^As of /]) await shows(shop, text);
    for (const text of [/^At most -?[\d.]+$/, /^closing-missed$/]) await shows(balance, text);
    for (const line of [shop, balance]) assert.not.match(await line.innerText(), /±|Unknown/);
    await look(page, "lower-bound");
  });

  test("a scan explains silence and a clash, and a find can be named", { config: { meters: [] } }, async ({
    page,
    gateway,
    panel,
  }) => {
    const scan = async (action, from, to) => {
      await page.getByText("More options").click();
      await fill(page, {
        Bus: "rs485",
        "Baud rate": 19200,
        Parity: "even",
        "From address": from,
        "To address": to,
      });
      await button(page, action).click();
    };
    await goTo(page, "Scan");
    await scan("Start the scan", 100, 101);
    await shows(page, "A and B");
    await look(page, "scan-empty");
    panel.meter("main").address = 33;
    await page.reload();
    await scan("Scan again", 33, 33);
    await shows(page, "Address clash");
    await look(page, "scan-clash");
    panel.meter("main").address = 1;
    await page.reload();
    await scan("Scan again", 33, 33);
    await button(page, /^Name and adopt: .* on rs485, address 33$/).click();
    await fill(dialog(page), { Id: "flat-9", Name: "Top floor" });
    await save(page);
    await page.getByRole("link", { name: "flat-9" }).click();
    await shows(page, /^Live$/);
    assert.equal(
      gateway.config.meters.map(({ name, address }) => [name, address]),
      [["Top floor", 33]],
    );
  });

  test("the reliability test names who heard", {}, async ({ page }) => {
    await shows(page, "3 of 3");
    await goTo(page, "Freezes");
    await button(page, "Run the test").click();
    await shows(page, "1 of 1 heard the first frame");
    await look(page, "reliability");
  });
}
