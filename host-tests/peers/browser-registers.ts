import * as assert from "uvu/assert";
import { button, dialog, field, file, fill, goTo, look, shows } from "./browser-tools.ts";

export function registerTests(test) {
  test("the register map shows what each register holds, and takes a map of the user's own", {}, async ({
    page,
  }) => {
    const nowCells = page.locator("tbody tr td:nth-child(3)");
    await goTo(page, "Register map");
    await page.locator("tbody .value").first().waitFor();
    const cells = await nowCells.allTextContents();
    assert.equal([cells.length > 60, cells.includes("")], [true, false]);
    await look(page, "register-map-now");

    await button(page, "Import a map").click();
    const rows = "address;meter;value;type;scale\n40001;main;voltage_l1;u16;0,1\n40002;main;voltage_l1;u16;0,001";
    await field(page, "CSV file").setInputFiles(file("old.csv", rows));
    await fill(dialog(page), { Unit: "200", "The file's addresses count from": "40001" });
    await look(page, "own-map-import");
    await button(page, "Check the file").click();
    await button(dialog(page), "Import").click();
    await shows(page, "2 values on unit 200");
    await fill(page, { Unit: "200" });
    await shows(page, "Exception 04");
    assert.match(await nowCells.first().textContent(), /^2,[23]\d\d$/);
    await look(page, "own-map");
  });
}
