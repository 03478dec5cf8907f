import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { ALL_MODELS } from "../../src/meters/catalogue.ts";
import { PAGES, TABLES, withFreshTables } from "../support/doc-tables.ts";

const read = (page) => readFileSync(page, "utf8");
const unpadded = (text) => text.replace(/ +/g, " ").replace(/-{3,}/g, "---");
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test('the generated tables are all there, and match the code; if not, run "npm run docs"', () => {
  for (const page of PAGES) assert.fixture(unpadded(read(page)), unpadded(withFreshTables(read(page))), page);
  for (const name of Object.keys(TABLES))
    assert.ok(
      PAGES.some((page) => read(page).includes(`<!-- generated: ${name} -->\n\n|`)),
      name,
    );
});

test("every link within the project leads somewhere", () => {
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  assert.equal(broken, []);
});

test("the README names every page and model, and every npm command exists", () => {
  const prose = PAGES.map((page) => read(page).replace(/<!-- generated: .*\n\n(\|.*\n)*/g, "")).join("\n");
  const { scripts } = JSON.parse(read("package.json"));
  const missing = [
    ...PAGES.filter((page) => page.startsWith("docs/") && !read("README.md").includes(`(${page})`)),
    ...ALL_MODELS.map(({ id }) => id).filter((id) => !read("README.md").includes(`\`${id}\``)),
    ...[...prose.matchAll(/npm run ([\w:-]+)/g)].map(([, name]) => name).filter((name) => !scripts[name]),
  ];
  assert.equal(missing, []);
});

test.run();
