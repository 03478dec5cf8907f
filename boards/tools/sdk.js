import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { OUTPUT, ROOT } from "./bundle.js";

const BOARDS_FOLDER = join(ROOT, "boards");
const OWN_TOOLS = join(BOARDS_FOLDER, "tools", "bin");
export const BOARDS = readdirSync(BOARDS_FOLDER).filter((name) =>
  existsSync(join(BOARDS_FOLDER, name, "manifest.json")),
);

export const boardFile = (board, name) => join(BOARDS_FOLDER, board, name);
export const manifestOf = (board) => JSON.parse(readFileSync(boardFile(board, "manifest.json"), "utf8"));

/** The rows of a board's partition table. */
export function partitionsOf(board) {
  const lines = readFileSync(boardFile(board, manifestOf(board).build.PARTITIONS_FILE), "utf8").split("\n");
  return lines
    .filter((line) => line.trim() && !line.startsWith("#"))
    .map((row) => {
      const [name, type, , offset, size] = row.split(",").map((cell) => cell.trim());
      return { name, type, offset: Number(offset), size: Number(size) };
    });
}

export function fail(message, status = 1) {
  console.error(message);
  process.exit(status);
}

function toolsFolder() {
  const host = { darwin: "mac", win32: "win" }[process.platform] ?? "lin";
  return join(process.env.MODDABLE, "build", "bin", host, "release");
}

export function requireSdk() {
  if (process.env.MODDABLE && existsSync(toolsFolder())) return;
  fail(`This needs the Moddable SDK 8.2.3 with its tools built, and MODDABLE set to its folder. To install it:
  npm install --global xs-dev
  xs-dev setup                   # the SDK; then open a new shell
  xs-dev setup --device esp32    # ESP-IDF, which only building an image needs`);
}

/** Runs a program with the SDK's tools on the path. Gives its output, unless that is `shown`; exits if it fails. */
export function run(command, args, { env = {}, shown = false } = {}) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    cwd: ROOT,
    encoding: "utf8",
    maxBuffer: Infinity,
    stdio: shown ? "inherit" : "pipe",
    env: {
      ...process.env,
      PATH: [OWN_TOOLS, toolsFolder(), process.env.PATH].join(delimiter),
      METERGATE_SDK_TOOLS: toolsFolder(),
      ...env,
    },
  });
  const output = `${stdout ?? ""}${stderr ?? ""}`;
  if (status !== 0) fail(`${output}${command} failed${error ? `: ${error.message}` : ""}`);
  return output;
}

/** The SDK takes one sdkconfig, so the shared parts are joined to the board's. */
export function sdkconfigOf(board) {
  const shared = ["common", manifestOf(board).build.ESP32_SUBCLASS].map((name) =>
    join(BOARDS_FOLDER, `sdkconfig.${name}`),
  );
  return [...shared.filter(existsSync), boardFile(board, "sdkconfig.defaults")]
    .map((part) => readFileSync(part, "utf8"))
    .join("\n");
}

/** The options that make `mcconfig` build for a board. */
export function prepareBoard(board) {
  mkdirSync(join(OUTPUT, board), { recursive: true });
  writeFileSync(join(OUTPUT, board, "sdkconfig.defaults"), sdkconfigOf(board));
  // mcconfig turns the platform into lower case, which would spoil an absolute path with capitals.
  return ["manifest.json", "-p", `esp32:${join("boards", board)}`, "-o", OUTPUT];
}

export const workFolder = (board) => join(OUTPUT, "tmp", "esp32", board, "release", "metergate");

export const projectFolder = (board) => join(workFolder(board), `xsProj-${manifestOf(board).build.ESP32_SUBCLASS}`);

/** Compiles and preloads a board's JavaScript, which needs no ESP-IDF. Gives the tools' warnings. */
export function preload(board) {
  const env = { IDF_PATH: process.env.IDF_PATH ?? ROOT };
  const folder = workFolder(board);
  const target = join(folder, "mc.xs.c");
  // Without -t, mcconfig's target would kill processes by name.
  const configured = run("mcconfig", [...prepareBoard(board), "-t", "build"], { env });
  const made = run(
    "make",
    ["-f", join(folder, "makefile"), "-W", join(OUTPUT, "main.js"), "IDF_VERSION=v6.0", "SDKCONFIG_H=", target],
    { env },
  );
  // "# xsc" names a file being compiled.
  return `${configured}${made}`
    .split("\n")
    .filter((line) => /warning|error/i.test(line) && !line.startsWith("# xsc "));
}
