import { buildPage } from "../../src/web/build.js";
import { whole } from "./row.ts";

const MOST_BYTES = 80_000;
const OWN_SOURCE = /^('none'|'self'|'sha256-.*'|data:)$/;

/** A browser loads only what the page's content security policy admits. */
export async function pageBench() {
  const { gzip, csp } = await buildPage(Infinity);
  const sources = csp.split("; ").flatMap((directive) => directive.split(" ").slice(1));
  const others = sources.filter((source) => !OWN_SOURCE.test(source));
  return [
    {
      what: "The page, gzipped",
      measured: `${whole(gzip.length)} bytes; its policy admits ${others.join(", ") || "no other host"}`,
      limit: `${whole(MOST_BYTES)} bytes, nothing from other hosts`,
      holds: gzip.length <= MOST_BYTES && csp.includes("default-src 'none'") && others.length === 0,
    },
  ];
}
