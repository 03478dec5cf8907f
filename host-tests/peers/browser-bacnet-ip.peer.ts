import { test } from "uvu";
import * as assert from "uvu/assert";
import { exitSoon, startMetergate } from "../support/processes.ts";
import { button, downloaded, fill, goTo, inTab, launchChromium, look, shows, signIn } from "./browser-tools.ts";

const TOKEN = "a-long-secret";
const browser = await launchChromium();

test("BACnet/IP is turned on from the page, which then saves the EDE file", async () => {
  process.env.METERGATE_TOKEN = TOKEN;
  const demo = startMetergate("demo", "--http-port", "0", "--modbus-port", "0");
  const [url] = await demo.printed(/http:\/\/127.0.0.1:\d+/);
  await inTab(browser, url, async (page) => {
    await goTo(page, "Settings");
    await page.getByRole("link", { name: "BACnet/IP" }).click();
    await fill(page, {
      "Serve the meters over BACnet/IP": true,
      "Device ID": 77,
      "Listen on": "127.0.0.1",
      Port: 0,
    });
    await button(page, "Save").click();
    await signIn(page, TOKEN);
    await shows(page, "Device 77");
    await look(page, "settings-bacnet-ip");
    assert.match(
      await downloaded(page, "EDE file"),
      "\r\nmain.power;77;main.power;0;1103;main: power;;;;N;Y;;;;47;\r\n",
    );
  });
});

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
