import { test } from "uvu";
import * as assert from "uvu/assert";
import { xifOf } from "../support/lon.ts";
import { exitSoon, freePort, startMetergate } from "../support/processes.ts";
import { button, dialog, field, file, fill, goTo, inTab, launchChromium, look, shows } from "./browser-tools.ts";

test("the page adds a LonWorks bus with an XIF file, and adopts a meter by its service pin", async () => {
  const url = `http://127.0.0.1:${await freePort()}`;
  const demo = startMetergate("demo", "--empty", "--http-port", new URL(url).port, "--modbus-port", "0");
  const [, token] = await demo.printed(/Bearer (\w+)/);
  const config = async () =>
    (await fetch(`${url}/api/config`, { headers: { Authorization: `Bearer ${token}` } })).json();
  const browser = await launchChromium();
  await inTab(browser, url, async (page) => {
    await button(page, "Sign in").first().click();
    await fill(dialog(page), { "Admin token": token });
    await button(dialog(page), "Sign in").click();
    await goTo(page, "Buses and meters");
    await button(page, "Add a bus").first().click();
    await fill(dialog(page), {
      Protocol: "lon",
      "The gateway's IP address": "192.0.2.10",
      "Configuration server": "192.0.2.1",
      "Domain ID": "2a",
      "The gateway's subnet": 1,
      "The gateway's node": 126,
    });
    await field(dialog(page), "XIF file").setInputFiles(file("wrong.xif", "Hello"));
    await button(dialog(page), "Save").click();
    await shows(page, "wrong.xif: no line has a program ID");
    await look(page, "lon-bus");
    await field(dialog(page), "XIF file").setInputFiles(
      file("other.xif", xifOf("9000000000000001", [{ name: "nvoA", type: 8 }])),
    );
    await button(dialog(page), "Save").click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
    await goTo(page, "Scan");
    await button(page, "Start the scan").click();
    await button(page, /^Name and adopt: iEM3175/).click();
    await look(page, "lon-meter");
    await button(dialog(page), "Save").click();
    await page.getByRole("dialog").waitFor({ state: "detached" });
    await goTo(page, "Overview");
    await shows(page, "1 of 1");
  }).finally(() => browser.close());
  const { buses, meters } = await config();
  assert.equal([buses.lon.interfaces, meters[0].neuron], [["9000000000000001 nvoA:0:8"], "07:00:12:34:56:00"]);
});

test.after(exitSoon);
test.run();
