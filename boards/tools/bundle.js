import { mkdirSync, writeFileSync } from "node:fs";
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

/** The firmware as modules that the SDK can preload, and the page as a resource beside it. */
export async function bundleFirmware() {
  const { gzip, ...headers } = await buildPage();
  const pageHeaders = {
    name: "page-headers",
    resolveId: (id) => (id === PAGE_HEADERS ? `\0${id}` : null),
    load: (id) => (id === `\0${PAGE_HEADERS}` ? `export default Object.freeze(${JSON.stringify(headers)});` : null),
  };
  mkdirSync(OUTPUT, { recursive: true });
  writeFileSync(join(OUTPUT, "page.dat"), gzip);
  const sources = [];
  for (const [name, input] of Object.entries(MODULES)) {
    const bundle = await rollup({
      input: join(ROOT, input),
      external: (id) => !id.startsWith(".") && !id.startsWith(ROOT) && !id.includes(PAGE_HEADERS),
      plugins: [pageHeaders, nativeTwins(), esbuild({ target: "es2022" }), earlyBinding(), preloadReady()],
    });
    await bundle.write({ file: join(OUTPUT, `${name}.js`), format: "es", generatedCode: "es2015" });
    sources.push(...bundle.watchFiles);
  }
  return sources;
}
