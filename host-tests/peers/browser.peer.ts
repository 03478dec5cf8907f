import { test } from "uvu";
import * as assert from "uvu/assert";
import { exitSoon, freePort, start } from "../support/processes.ts";
import { commission } from "./browser-flow.ts";
import { launchChromium } from "./browser-tools.ts";

const browser = await launchChromium();

test("Chromium goes from an empty configuration to a downloaded report", async () => {
  const [httpPort, modbusPort] = [await freePort(), await freePort()];
  const ports = ["--http-port", String(httpPort), "--modbus-port", String(modbusPort)];
  const demo = start("node", "dist/metergate.js", "demo", "--empty", ...ports);
  const [, token] = await demo.printed(/Bearer (\w+)/);
  const buses = [
    { Protocol: "modbus", Port: "simulated RS-485" },
    { Protocol: "mbus", Port: "simulated M-Bus", "Baud rate": 9600 },
  ];
  const { report } = await commission(browser, `http://127.0.0.1:${httpPort}`, { token, buses, meterCount: 10 });
  demo.child.kill();
  // The demo's main meter takes some kW, and the two freezes are seconds apart.
  const main = report.find(({ meter, counter }) => meter === "iem3x55-1" && counter === "energy_import");
  assert.is(main.unit, "kWh");
  assert.ok(main.consumption > 0 && main.consumption < 2, main.consumption);
  assert.is((main.closing - main.opening).toFixed(3), Number(main.consumption).toFixed(3));
});

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
