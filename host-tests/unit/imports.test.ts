import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript";
import { test } from "uvu";
import * as assert from "uvu/assert";

/** Each may import from those before it. Those joined by "|" stand side by side, and know nothing of each other. */
const ORDERS = {
  "": "util platform storage protocols meters config live billing commissioning serve gateway firmware simulator statements library cli web",
  protocols: "line mbus|modbus|bacnet|lon",
  live: "readings polling",
  billing: "ledger reports freezing",
  serve: "parts.ts|clients.ts|replies formats|http modbus-tcp|mqtt|bacnet-ip pass-through|prometheus api",
};

const FOR_THE_PAGE =
  /^(serve\/replies\/|serve\/formats\/(formats|csv-query)\.ts|protocols\/lon\/(xif|interface)\.ts|util\/)/;

/** Every source file with those it imports: values, types, re-exports and `import()` alike. */
function importsIn(sources) {
  return new Map(
    Object.entries(sources).map(([file, text]) => [
      file,
      ts
        .preProcessFile(text)
        .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
        .map(({ fileName }) => posix.join(posix.dirname(file), fileName)),
    ]),
  );
}

function faultOf(file, target) {
  const [from, to] = [file.split("/"), target.split("/")];
  if (from[0] === "simulator" && to[0] === "meters") return "the simulator shares nothing with the drivers";
  const isInPage = (path) => /^(web|statements)\//.test(path);
  if (isInPage(file) && !isInPage(target) && !FOR_THE_PAGE.test(target))
    return "the page takes only the replies' types, the CSV and XIF formats and the utilities";
  const depth = from[0] === to[0] ? 1 : 0;
  const order = ORDERS[depth ? from[0] : ""];
  if (!order || from[depth] === to[depth]) return undefined;
  const rankOf = (name) => order.split(" ").findIndex((rank) => rank.split("|").includes(name));
  const unplaced = [from[depth], to[depth]].find((name) => rankOf(name) < 0);
  if (unplaced) return `${unplaced} has no place in ORDERS`;
  return rankOf(to[depth]) < rankOf(from[depth]) ? undefined : `${to[depth]} is not below ${from[depth]}`;
}

function wrongImports(imports) {
  return [...imports].flatMap(([file, targets]) =>
    targets.filter((to) => faultOf(file, to)).map((to) => `${file} -> ${to}: ${faultOf(file, to)}`),
  );
}

function circles(imports) {
  const found = [];
  const done = new Set();
  const visit = (file, way) => {
    if (way.includes(file)) found.push([...way.slice(way.indexOf(file)), file].join(" -> "));
    else if (!done.has(file)) {
      for (const target of imports.get(file) ?? []) visit(target, [...way, file]);
      done.add(file);
    }
  };
  for (const file of imports.keys()) visit(file, []);
  return found;
}

const files = readdirSync("src", { recursive: true }).filter((name) => /\.tsx?$/.test(name));
const imports = importsIn(
  Object.fromEntries(files.map((file) => [file.replaceAll("\\", "/"), readFileSync(`src/${file}`, "utf8")])),
);

test("imports between folders run one way", () => {
  assert.equal(wrongImports(imports), []);
});

test("no files import each other in a circle, even for types", () => {
  assert.equal(circles(imports), []);
});

test("the checks see a type's import, a re-export and a neighbour", () => {
  const bad = importsIn({
    "serve/http/a.ts": 'import type { B } from "../api/b.ts";',
    "serve/api/b.ts": 'export type B = import("./c.ts").C;',
    "serve/api/c.ts": 'export * from "../http/a.ts";',
    "protocols/mbus/d.ts": 'import "../modbus/e.ts";',
    "web/f.tsx": 'import type { G } from "../config/g.ts";',
  });
  assert.equal(circles(bad), ["serve/http/a.ts -> serve/api/b.ts -> serve/api/c.ts -> serve/http/a.ts"]);
  assert.equal(
    wrongImports(bad).map((text) => text.split(" ")[0]),
    ["serve/http/a.ts", "protocols/mbus/d.ts", "web/f.tsx"],
  );
});

test.run();
