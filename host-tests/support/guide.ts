import { readFileSync } from "node:fs";

/** The code blocks under a page's heading, so that a test can run them as they are written. */
export function blocksUnder(page, heading) {
  const section = readFileSync(page, "utf8")
    .split(/^#+ (?=.*\n\n)/m)
    .find((text) => text.startsWith(heading));
  if (!section) throw new Error(`${page} has no heading "${heading}"`);
  return Array.from(section.matchAll(/^```\w+\n(.*?)^```/gms), ([, code]) => code);
}
