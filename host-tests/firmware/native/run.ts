// Runs our C on the host: run.ts [NAME...]
// NAME.test.c runs under each sanitizer. NAME.twin.ts holds a C program against its twin in TypeScript.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, SANITIZERS, type Sanitizer } from "./compile.ts";

const here = fileURLToPath(new URL(".", import.meta.url));
const names = process.argv.slice(2);
const files = readdirSync(here).filter(
  (file) => /\.(test\.c|twin\.ts)$/.test(file) && (names.length === 0 || names.includes(file.split(".")[0])),
);
const failed: string[] = [];

function attempt(title: string, prepare: () => [string, string[]]): void {
  console.log(`\n${title}`);
  try {
    if (spawnSync(...prepare(), { stdio: "inherit", timeout: 300_000 }).status === 0) return;
  } catch (error) {
    console.error(String(error));
  }
  failed.push(title);
}

for (const file of files) {
  if (file.endsWith(".ts")) attempt(file, () => [process.execPath, [...process.execArgv, join(here, file)]]);
  else {
    for (const sanitizer of Object.keys(SANITIZERS) as Sanitizer[]) {
      attempt(`${file} (${SANITIZERS[sanitizer]})`, () => compile(file, sanitizer));
    }
  }
}
if (files.length === 0 && names.length > 0) failed.push(`there is no test named ${names.join(" or ")}`);
if (failed.length > 0) console.error(`\nFailed: ${failed.join(", ")}`);
process.exit(failed.length > 0 ? 1 : 0);
