// Compiles and preloads the firmware for every board, and checks what the SDK hands on to ESP-IDF.
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { bundleFirmware, ROOT } from "./bundle.js";
import { componentsBehind, componentsOf, queueFaults } from "./native-needs.js";
import { BOARDS, manifestOf, preload, requireSdk, sdkconfigOf, workFolder } from "./sdk.js";

const NATIVE = join(ROOT, "src/platform/moddable/native");
const read = (...path) => readFileSync(join(...path), "utf8");
const isOwn = (header) => /^(xs|mc\.|mod)/.test(header) || existsSync(join(NATIVE, header));

/** With the headers of ours that it includes. */
function wholeSource(name) {
  const text = read(NATIVE, name);
  const own = [...text.matchAll(/#include "([^"]+)"/g)].filter(([, header]) => existsSync(join(NATIVE, header)));
  return text + own.map(([, header]) => wholeSource(header)).join("");
}

function nativeFaults(board) {
  const folder = workFolder(board);
  const compiled = [...read(folder, "makefile").matchAll(/^\$\(TMP_DIR\)\S+\.c\.o: (\/.+?\.c) /gm)].map(
    ([, path]) => path,
  );
  const ours = compiled.filter((path) => dirname(path) === NATIVE).map((path) => basename(path));
  const handedOn = read(folder, "xs_idf_deps.txt").split(/[\s()]+/);
  // The console's C holds both kinds of port, and uses the one that the board has.
  const unused = /USB_SERIAL_JTAG=y/.test(sdkconfigOf(board)) ? "" : "esp_driver_usb_serial_jtag";
  const needs = [
    ...ours.map((name) => [name, componentsOf(wholeSource(name), isOwn)]),
    ["the board", componentsBehind(sdkconfigOf(board))],
  ];
  const missing = needs.flatMap(([user, components]) =>
    [...new Set(components)]
      .filter((component) => component !== unused && !handedOn.includes(component))
      .map(
        (component) =>
          `${user} uses ${component}, which does not reach ESP-IDF: list it under platforms, dependency`,
      ),
  );
  const sources = [...compiled, join(process.env.MODDABLE, "xs/platforms/esp/xsHost.c")];
  const queueLength = Number(/MODDEF_TASK_QUEUELENGTH \((\d+)/.exec(read(folder, "mc.defines.h"))?.[1]);
  return [
    ...(ours.length > 0 ? [] : ["none of our C is in the makefile"]),
    ...missing,
    ...queueFaults(
      sources.map((path) => [basename(path), read(path)]),
      queueLength,
    ),
  ];
}

requireSdk();
for (const board of BOARDS) {
  await bundleFirmware(manifestOf(board).config.without);
  const faults = [...preload(board), ...nativeFaults(board)];
  console.log(
    `${board}: ${faults.length === 0 ? "compiled and preloaded, with no warning" : `\n${faults.join("\n")}`}`,
  );
  if (faults.length > 0) process.exitCode = 1;
}
