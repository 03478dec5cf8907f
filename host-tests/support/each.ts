// Runs each suite of a folder in a process of its own: each.ts FOLDER ENDING [NAME...]
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";

const [folder, ending, ...names] = process.argv.slice(2);
const all = readdirSync(join("host-tests", folder)).filter((file) => file.endsWith(ending));
const failed = (names.length > 0 ? names.map((name) => name + ending) : all).filter((file) => {
  console.log(`\n${folder}/${file}`);
  const args = [...process.execArgv, join("host-tests", folder, file)];
  return spawnSync(process.execPath, args, { stdio: "inherit", timeout: 900_000 }).status !== 0;
});
if (failed.length > 0) console.error(`\nFailed: ${failed.join(", ")}`);
process.exit(failed.length > 0 ? 1 : 0);
