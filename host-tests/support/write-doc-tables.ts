import { readFileSync, writeFileSync } from "node:fs";
import { OPENAPI_FILE, PAGES, withFreshTables } from "./doc-tables.ts";
import { openApiDocument } from "./openapi.ts";

writeFileSync(OPENAPI_FILE, `${JSON.stringify(openApiDocument(), undefined, 2)}\n`);
for (const page of PAGES) writeFileSync(page, withFreshTables(readFileSync(page, "utf8")));
