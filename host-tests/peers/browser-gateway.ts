import * as assert from "uvu/assert";
import { freePort, until } from "../support/processes.ts";
import { recordingBoard, TOKEN, WIRED } from "./browser-bench.ts";
import {
  button,
  dialog,
  downloaded,
  field,
  file,
  fill,
  goTo,
  look,
  shows,
  showTab,
  signIn,
} from "./browser-tools.ts";

const isStruck = (value) =>
  value.evaluate((element) => getComputedStyle(element).textDecorationLine === "line-through");

async function openSettings(page, tab) {
  await goTo(page, "Settings");
  await showTab(page, tab);
}

/** The screens that are about the gateway itself: its state, access and settings. */
export function gatewayTests(test) {
  test("stale values and a lost connection look it, and recover", {}, async ({ page, panel, gateway, start }) => {
    const power = (id) => page.getByRole("row").filter({ hasText: id }).locator(".value").first();
    await shows(page, "3 of 3");
    panel.meter("flat-1").dead = true;
    await shows(page, /^Stale, /);
    await shows(page, "check the address");
    assert.equal([await isStruck(power("flat-1")), await isStruck(power("shop"))], [true, false]);
    await look(page, "overview");
    await page.getByRole("link", { name: "flat-1" }).click();
    await shows(page, "By phase");
    assert.ok(await isStruck(page.locator(".tile .value").first()));
    await look(page, "meter-stale");

    await goTo(page, "Overview");
    await power("shop").waitFor();
    gateway.stop();
    await shows(page, "No connection since");
    assert.ok(await isStruck(power("shop")));
    assert.is(await page.getByText("Live", { exact: true }).count(), 0);
    await look(page, "lost");
    const again = await start();
    await shows(page, /^Live$/);
    assert.not.ok(await isStruck(power("main")));
    again.stop();
  });

  test("a gateway that hangs looks lost, and never has over two requests", {}, async ({ page }) => {
    await shows(page, "3 of 3");
    // Counted in the page: outside it, the news of an abort can arrive after that of the next request.
    const requests = await page.evaluateHandle(() => {
      const counts = { open: 0, most: 0 };
      const send = window.fetch;
      window.fetch = (...parts) => {
        counts.most = Math.max(counts.most, ++counts.open);
        return send(...parts).finally(() => counts.open--);
      };
      return counts;
    });
    await page.route("**/api/**", () => {});
    await goTo(page, "Buses and meters");
    await goTo(page, "Register map");
    await shows(page, "No connection since");
    assert.is((await requests.jsonValue()).most, 2);
  });

  const markup = '<img src=x onerror="alert(1)"> a/b?#%';
  const marked = { ...WIRED, name: markup, meters: [{ ...WIRED.meters[0], id: markup, name: markup }] };
  test("names stay text, in links too", { wired: marked }, async ({ page }) => {
    await page.getByRole("link", { name: markup }).click();
    await shows(page, "By phase");
    assert.is(await page.getByRole("heading", { level: 1 }).textContent(), markup);
    assert.is(await page.locator("img").count(), 0);
    await look(page, "meter");
  });

  test("the keyboard alone signs in and saves", { isSignedIn: false }, async ({ page, gateway }) => {
    const tabTo = async (target) => {
      await target.waitFor();
      await until("the focus", async () => {
        await page.keyboard.press("Tab");
        return target.evaluate((element) => element === document.activeElement);
      });
    };
    await tabTo(page.getByRole("link", { name: "Settings" }));
    await page.keyboard.press("Enter");
    await tabTo(field(page, "Name"));
    await page.keyboard.type("Cellar\n");
    await dialog(page).waitFor();
    await page.keyboard.type("not the token\n");
    await shows(page, "The token is wrong");
    await look(page, "sign-in-dialog");
    await page.keyboard.press("Control+A");
    await page.keyboard.type(`${TOKEN}\n`);
    await shows(page, "Saved and applied");
    assert.is(gateway.config.name, "Cellar");
  });

  test("locked reading takes either token, and a change the admin's", {}, async ({ page, gateway }) => {
    await openSettings(page, "Access");
    await fill(page, { "Reading needs a token too": true, "Read-only token": "only-reads" });
    await button(page, "Save").click();
    await button(page, "Remove the read-only token").waitFor();
    await fill(page, { "New admin token": "another-token", "The same again": "another-token" });
    await button(page, "Change the token").click();
    await until("the new token", () => page.evaluate(() => sessionStorage["metergate.token"] === "another-token"));
    await look(page, "access");
    await button(page, "Sign out").click();
    await fill(page, { Token: "only-reads" });
    await look(page, "sign-in");
    await button(page, "Sign in").click();
    await button(page, "Remove the read-only token").click();
    await signIn(page, "only-reads");
    await shows(page, "That token only reads");
    await signIn(page, "another-token");
    await until("the removal", () => gateway.config.readToken === undefined);
  });

  test("services are set up, and a backup brings back what was", {}, async ({ page, gateway }) => {
    await openSettings(page, "Backup");
    const backup = await downloaded(page, "Only the configuration");
    const save = async (tab, values, isApplied) => {
      await showTab(page, tab);
      const form = page.locator("form").first();
      for (const [label, value] of Object.entries(values)) await fill(form, { [label]: value });
      await button(form, "Save").click();
      await until(tab, () => isApplied(gateway.config));
      await look(page, tab);
    };
    const site = { "Time zone": "Asia/Tokyo", "Freeze the counters": "1d" };
    await save("Site and time", site, ({ timezone, freezeEveryMs }) => timezone && freezeEveryMs === 86_400_000);
    await shows(page, /^\w{3} \d+, \d{4}, 12:00:00\sAM$/);
    const clients = { "Allowed clients": "127.0.0.1, 127.0.1.0/24" };
    await save("Modbus TCP", clients, ({ modbusTcp }) => modbusTcp.allow?.length === 2);
    const through = { "Pass requests through to this bus": true, "Listen on": "127.0.0.1", Port: await freePort() };
    await save("Pass-through", { ...through, ...clients }, ({ passThrough }) => passThrough?.[0]?.bus === "rs485");
    const broker = { Address: `mqtt://127.0.0.1:${await freePort()}`, "User name": "me", Password: "secret" };
    await save("MQTT", broker, ({ mqtt }) => mqtt?.password === "secret");
    await shows(page, "Not connected");
    await save("MQTT", { "Announce the meters to Home Assistant": false }, ({ mqtt }) => !mqtt.homeAssistant);
    assert.is(gateway.config.mqtt.password, "secret");

    await showTab(page, "Backup");
    for (const [content, outcome] of [
      [backup.replace("ie38md", "ie39md"), /line \d+: .*ie39md/i],
      [backup, "Restored, with 3 meters"],
    ]) {
      await field(page, "Backup file").setInputFiles(file("backup.json", content));
      await button(page, "Restore").click();
      await button(dialog(page), "Restore").click();
      await shows(page, outcome);
    }
    await look(page, "backup");
    assert.is(gateway.config.mqtt, undefined);
    await goTo(page, "Event log");
    await shows(page, /configuration/);
    await look(page, "events");
  });

  const board = recordingBoard();
  const firstStart = { platform: { board }, config: { token: undefined }, isSignedIn: false };
  test("a board is set up, and takes a network, the time and an image", firstStart, async ({ page }) => {
    const latest = (key) => board.calls.findLast((call) => key in call)?.[key];
    const wifi = { "Wi-Fi network": "Cellar", "Wi-Fi password": "wifi-secret" };
    await fill(page, { "New admin token": TOKEN, "The same again": `${TOKEN}x`, ...wifi });
    await button(page, "Set up the gateway").click();
    await shows(page, "The two tokens differ");
    await look(page, "first-start");
    await fill(page, { "The same again": TOKEN });
    await button(page, "Set up the gateway").click();

    await shows(page, "is joining “Cellar”");
    await button(page, "Continue at this address").click();

    await openSettings(page, "Network");
    await fill(page, { "Host name": "panel-a" });
    await look(page, "network");
    await button(page, "Save").click();
    await button(dialog(page), "Change").click();
    await until("the network", () => latest("network").hostname === "panel-a");
    assert.equal([latest("network").ssid, latest("network").password], ["Cellar", "wifi-secret"]);

    await showTab(page, "Site and time");
    await page.clock.setFixedTime("2030-01-02T03:04:05Z");
    await button(page, "Set from this device").click();
    await until("the clock", () => latest("wallMs") === Date.parse("2030-01-02T03:04:05Z"));

    await showTab(page, "Update");
    const image = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index % 251));
    await field(page, "Image").setInputFiles(file("metergate.bin", image));
    await look(page, "update");
    await button(page, "Install").click();
    await button(dialog(page), "Install").click();
    await shows(page, "The image was taken");
    assert.ok(latest("image").equals(image));
  });

  const safeMode = "the last starts failed, so no meter is polled; correct the configuration, and save it";
  test("safe mode says why, and ends with a saved change", { options: { safeMode } }, async ({ page }) => {
    await shows(page, "The last starts failed");
    await look(page, "safe-mode");
    await goTo(page, "Buses and meters");
    await button(page, "Edit shop").click();
    await button(dialog(page), "Save").click();
    await page.getByText("Safe mode.").waitFor({ state: "detached" });
  });
}
