import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { basename, join } from "node:path";

const HERE = "host-tests/firmware/native";
const OUTPUT = "build/native";
const FLAGS = ["-std=gnu17", "-g", "-O1", "-pthread", "-Wall", "-Wextra", "-Wno-unused-parameter", "-Werror"];
const INCLUDES = ["-Isrc/platform/moddable/native", `-I${HERE}`];

export const SANITIZERS = { address: "address,undefined", thread: "thread" } as const;
export type Sanitizer = keyof typeof SANITIZERS;

/** Builds one C file of this folder, which includes the sources that it needs. Returns the command that runs it. */
export function compile(file: string, sanitizer: Sanitizer): [command: string, args: string[]] {
  const program = join(OUTPUT, `${basename(file, ".c")}.${sanitizer}`);
  const sanitize = [`-fsanitize=${SANITIZERS[sanitizer]}`, "-fno-sanitize-recover=all"];
  mkdirSync(OUTPUT, { recursive: true });
  execFileSync(
    process.env.CC ?? "cc",
    [...FLAGS, ...INCLUDES, ...sanitize, join(HERE, file), "-o", program, "-lm"],
    {
      stdio: "inherit",
    },
  );
  // Older sanitizers cannot cope with how widely newer kernels scatter a program's addresses.
  const canFixAddresses = spawnSync("setarch", ["-R", "true"]).status === 0;
  return canFixAddresses ? ["setarch", ["-R", program]] : [program, []];
}
