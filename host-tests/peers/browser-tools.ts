import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import * as assert from "uvu/assert";

export const DESKTOP = { width: 1280, height: 800 };
export const PHONE = { width: 360, height: 740 };

export function launchChromium() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("this needs chromium on PATH, or its path in CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Runs `body` in a new tab, with Playwright's options in `tab`. It fails if the page throws, breaks its policy or asks another host. */
export async function inTab(browser, baseUrl, body, tab = {}) {
  const page = await browser.newPage({ viewport: DESKTOP, locale: "en-US", ...tab });
  const faults = [];
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  page.on("request", (request) => request.url().includes(baseUrl) || faults.push(`asked for ${request.url()}`));
  try {
    await page.goto(baseUrl);
    const result = await body(page);
    assert.equal(faults, []);
    return result;
  } catch (error) {
    console.error(`The page showed:\n${await page.locator("body").innerText()}`);
    throw error;
  } finally {
    await page.close();
  }
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: typeof name === "string" });
export const field = (scope, label) => scope.getByLabel(new RegExp(`^${label}( \\(.*\\))?$`));
export const dialog = (page) => page.getByRole("dialog").last();
export const shows = (scope, text, timeout = 30_000) =>
  scope.getByText(text).filter({ visible: true }).first().waitFor({ timeout });

export const file = (name, content) => ({ name, mimeType: "text/plain", buffer: Buffer.from(content) });

export async function fill(scope, values) {
  for (const [label, value] of Object.entries(values)) {
    const input = field(scope, label);
    if (typeof value === "boolean") await input.setChecked(value);
    else if ((await input.evaluate(({ tagName }) => tagName)) === "SELECT") await input.selectOption(String(value));
    else await input.fill(String(value));
  }
}

/** Through the menu, which a phone has to open first. */
export async function goTo(page, screen) {
  await page.getByRole("main").waitFor();
  if (await button(page, "Menu").isVisible()) await button(page, "Menu").click();
  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: screen, exact: true }).click();
  await page.getByRole("heading", { name: screen, level: 1 }).waitFor();
}

export async function signIn(page, token) {
  await fill(dialog(page), { "Admin token": token });
  await button(dialog(page), "Sign in").click();
}

/** The text of the file that a button saves. */
export async function downloaded(page, name) {
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
  return Buffer.concat(await (await download.createReadStream()).toArray()).toString();
}

/** Checks that the screen fits a phone. With METERGATE_SHOTS, that folder gets it at both widths, light and dark. */
export async function look(page, name) {
  const folder = process.env.METERGATE_SHOTS;
  const before = page.viewportSize();
  for (const viewport of [DESKTOP, PHONE]) {
    await page.setViewportSize(viewport);
    await page.evaluate(
      () => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))),
    );
    const overflows = await page.evaluate(() =>
      [...document.querySelectorAll("html, dialog, .tile")].some((box) => box.scrollWidth > box.clientWidth),
    );
    if (overflows) throw new Error(`${name} is too wide for ${viewport.width} pixels`);
    for (const colorScheme of folder ? ["dark", "light"] : []) {
      await page.emulateMedia({ colorScheme });
      const fullPage = (await page.getByRole("dialog").count()) === 0;
      await page.screenshot({ path: join(folder, `${name}-${viewport.width}-${colorScheme}.png`), fullPage });
    }
  }
  await page.setViewportSize(before);
}

export async function showTab(page, tab) {
  const link = page.getByRole("navigation", { name: "Sections" }).getByRole("link", { name: tab });
  await link.click();
  await link.and(page.locator("[aria-current]")).waitFor();
}
