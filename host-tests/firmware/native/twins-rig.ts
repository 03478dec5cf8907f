import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import * as assert from "uvu/assert";
import { compile } from "./compile.ts";

const FOLDER = "src/platform/moddable/native/twins";
const FILES = readdirSync(FOLDER).filter((file) => file.endsWith(".c") && file !== "twin-xs.c");
export const TWINS_IN_C = FILES.flatMap((file) =>
  [...readFileSync(join(FOLDER, file), "utf8").matchAll(/^TWIN\((\w+)\)/gm)].map(([, name]) => name),
);
/** The twins that have been held against their TypeScript. */
export const compared = new Set();

mkdirSync("build/native", { recursive: true });
writeFileSync(
  "build/native/all-twins.h",
  `${FILES.map((file) => `#include "twins/${file}"\n`).join("")}
static void (*const TWINS[])(Call *) = {${TWINS_IN_C.map((name) => `xs_twin_${name}`)}};\n`,
);
const driver = compile("twins-driver.c", "address");

const bytesOf = (view) => Buffer.from(view.buffer, view.byteOffset, view.byteLength);

function wordOf(value) {
  if (value === undefined) return "u";
  if (Array.isArray(value)) return [`l${value.length}`, ...value.map(wordOf)].join(" ");
  if (typeof value === "string") return `t${Buffer.from(value).toString("hex")}`;
  if (ArrayBuffer.isView(value)) return `b${bytesOf(value).toString("hex")}`;
  return `n${bytesOf(Float64Array.of(Number(value))).toString("hex")}`;
}

/** NaN has many patterns of bits, so numbers are compared as numbers. */
function decoded(word, like) {
  const { buffer } = Uint8Array.from(Buffer.from(word.slice(1), "hex"));
  if (word[0] === "t") return Buffer.from(buffer).toString();
  if (word[0] !== "n" && word[0] !== "b") return word;
  const numbers =
    word[0] === "n" || like instanceof Float64Array ? new Float64Array(buffer) : new Uint8Array(buffer);
  return Array.from(numbers, (number) => (Object.is(number, -0) ? "-0" : number)).join();
}

function callInC(name, calls) {
  assert.ok(TWINS_IN_C.includes(name), `${name} has no twin`);
  const input = calls.map((each) => `${TWINS_IN_C.indexOf(name)} ${each.map(wordOf).join(" ")}\n`).join("");
  const lines = execFileSync(...driver, { input, encoding: "utf8", maxBuffer: Infinity }).split("\n");
  return calls.map((_, at) => lines[at].trim().split(" "));
}

/**
 * Asserts that a function and its twin give the same result, and leave the same bytes. `calls` are lists of arguments,
 * or an arbitrary for them.
 */
export function assertSameAsTwin(original, calls, count = 2000) {
  const all = Array.isArray(calls) ? calls : fc.sample(calls, { seed: 1, numRuns: count });
  callInC(original.name, all).forEach((words, at) => {
    const views = all[at].filter((each) => ArrayBuffer.isView(each));
    const before = all[at].map(wordOf);
    const expected = [original(...all[at]), ...views];
    if (expected.every((each, index) => wordOf(each) === words[index])) return;
    assert.equal(
      words.map((word, index) => decoded(word, expected[index])),
      expected.map((each) => decoded(wordOf(each), each)),
      `${original.name}(${before.map((word, index) => decoded(word, all[at][index])).join("; ")})`,
    );
  });
  compared.add(original.name);
}

export function assertTwinRefuses(original, ...args) {
  assert.is(callInC(original.name, [args])[0][0], "r");
}
