import { test } from "uvu";
import { exitSoon } from "../support/processes.ts";
import { withBench } from "./browser-bench.ts";
import { gatewayTests } from "./browser-gateway.ts";
import { meterTests } from "./browser-meters.ts";
import { registerTests } from "./browser-registers.ts";
import { launchChromium } from "./browser-tools.ts";

const browser = await launchChromium();
gatewayTests(withBench(test, browser));
meterTests(withBench(test, browser));
registerTests(withBench(test, browser));

test.after(async () => {
  await browser.close();
  exitSoon();
});
test.run();
