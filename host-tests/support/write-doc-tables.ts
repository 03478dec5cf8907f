import { readFileSync, writeFileSync } from "node:fs";
import { PAGES, withFreshTables } from "./doc-tables.ts";

for (const page of PAGES) writeFileSync(page, withFreshTables(readFileSync(page, "utf8")));
