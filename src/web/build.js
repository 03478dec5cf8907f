import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

const BUDGET_BYTES = 80_000;
const MODULE = "metergate:page";
const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><rect width="24" height="24" rx="6" fill="#2557d6"/><path d="M13 4 7 13h4l-1 7 7-10h-4z" fill="#fff"/></svg>`;

const sha256 = (data, encoding) => createHash("sha256").update(data).digest(encoding);

async function bundle(entry) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL(entry, import.meta.url))],
    bundle: true,
    minify: true,
    write: false,
    charset: "utf8",
    format: "esm",
    legalComments: "none",
    target: ["chrome105", "firefox121", "safari15.4"],
  });
  return outputFiles[0].text.trim();
}

/** The page as the gateway serves it: one gzipped HTML file, with the policy that admits its script and style. */
export async function buildPage(budgetBytes = BUDGET_BYTES) {
  const [script, style] = await Promise.all([bundle("main.tsx"), bundle("style/index.css")]);
  const html = [
    '<!doctype html><html lang="en"><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width,initial-scale=1,viewport-fit=cover">',
    `<title>metergate</title><link rel="icon" href="data:image/svg+xml,${encodeURIComponent(ICON)}">`,
    `<style>${style}</style>`,
    "<body><noscript>This page needs JavaScript. The same data is at /api/meters.</noscript>",
    `<script type="module">${script}</script></html>`,
  ].join("");
  const gzip = gzipSync(html, { level: 9 });
  if (gzip.length > budgetBytes) {
    throw new Error(`the page is ${gzip.length} bytes gzipped, over its budget of ${budgetBytes}`);
  }
  const csp = [
    "default-src 'none'",
    `script-src 'sha256-${sha256(script, "base64")}'`,
    `style-src 'sha256-${sha256(style, "base64")}'`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join("; ");
  return { gzip, etag: `"${sha256(html, "hex").slice(0, 16)}"`, csp };
}

/** A rollup plugin: `import page from "metergate:page"` gives what `buildPage` does. */
export function page() {
  return {
    name: "page",
    resolveId: (id) => (id === MODULE ? `\0${MODULE}` : null),
    async load(id) {
      if (id !== `\0${MODULE}`) return null;
      const { gzip, ...headers } = await buildPage();
      return `export default { gzip: Buffer.from("${gzip.toString("base64")}", "base64"), ...${JSON.stringify(headers)} };`;
    },
  };
}
