import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { rollup } from "rollup";
import esbuild from "rollup-plugin-esbuild";
import { buildPage } from "../../src/web/build.js";
import { earlyBinding } from "./early-binding.js";
import { preloadReady } from "./preload-ready.js";
import { nativeTwins } from "./twins.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const OUTPUT = join(ROOT, "build", "firmware");
const PAGE_HEADERS = "metergate:page-headers";
const MODULES = { main: "src/firmware/main.ts", tls: "src/platform/moddable/mqtt-tls.ts" };

/** A newer file would make the SDK compile all its C again. */
function writeIfChanged(name, bytes) {
  const file = join(OUTPUT, name);
  if (!existsSync(file) || !readFileSync(file).equals(bytes)) writeFileSync(file, bytes);
}

/** A rollup plugin that turns these constants of built-with.ts to false. */
function leftOut(names) {
  const turnOff = (source, name) => {
    const line = `${name}: boolean = `;
    if (!source.includes(`${line}true`)) throw new Error(`src/util/built-with.ts has no ${name}`);
    return source.replace(`${line}true`, `${line}false`);
  };
  return {
    name: "left-out",
    transform: (source, id) => (id.endsWith("built-with.ts") ? names.reduce(turnOff, source) : null),
  };
}

/** The firmware as modules that the SDK can preload, and the page as a resource beside it. `without` is from a board's manifest. */
export async function bundleFirmware(without = []) {
  const { gzip, ...headers } = await buildPage();
  const pageHeaders = {
    name: "page-headers",
    resolveId: (id) => (id === PAGE_HEADERS ? `\0${id}` : null),
    load: (id) => (id === `\0${PAGE_HEADERS}` ? `export default Object.freeze(${JSON.stringify(headers)});` : null),
  };
  mkdirSync(OUTPUT, { recursive: true });
  writeIfChanged("page.dat", gzip);
  const sources = [];
  for (const [name, input] of Object.entries(MODULES)) {
    const bundle = await rollup({
      input: join(ROOT, input),
      external: (id) => !id.startsWith(".") && !id.startsWith(ROOT) && !id.includes(PAGE_HEADERS),
      // Its tables are worked out at load, which would keep them on a board that goes without it.
      treeshake: { moduleSideEffects: (id) => !/bacnet-ip[\\/]/.test(id) },
      plugins: [
        pageHeaders,
        leftOut(["LOOP_MSTP", ...without].map((name) => `WITH_${name}`)),
        nativeTwins(),
        esbuild({ target: "es2022" }),
        earlyBinding(),
        preloadReady(),
      ],
    });
    const { output } = await bundle.generate({ format: "es", generatedCode: "es2015" });
    writeIfChanged(`${name}.js`, Buffer.from(output[0].code));
    sources.push(...bundle.watchFiles);
  }
  return sources;
}
