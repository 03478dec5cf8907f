// Runs the SDK's linker, and then amends the C that it has written.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeInFlash, opcodesOf } from "./code-in-flash.js";

const args = process.argv.slice(2);
const { status } = spawnSync(join(process.env.METERGATE_SDK_TOOLS, "xsl"), args, { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);

const file = join(args[args.indexOf("-o") + 1], "mc.xs.c");
const linked = readFileSync(file, "latin1");
// After a failure, make must not take the file for done.
rmSync(file);
const opcodes = opcodesOf(readFileSync(join(process.env.MODDABLE, "xs/sources/xsCommon.c"), "utf8"));
writeFileSync(file, codeInFlash(linked, opcodes), "latin1");
