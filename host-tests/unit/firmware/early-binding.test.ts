import { parseAst } from "rollup/parseAst";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bindEarly } from "../../../boards/tools/early-binding.js";

const bound = (code) => bindEarly(code, parseAst(code));
const resultOf = async (code) => (await import(`data:text/javascript,${encodeURIComponent(code)}`)).default;

test("constants become literals, and built-ins are looked up once", () => {
  assert.is(
    bound("const A = 2, B = -A * 3; const f = (x) => Number.isNaN(x) ? Infinity : Math.min(B, x);"),
    "const $Math$min = Math.min;\nconst A = 2, B = -(2) * 3; const f = (x) => (x !== x) ? (1e999) : $Math$min((-6), x);",
  );
});

test("a power of constants is worked out, unless a name is hidden", () => {
  assert.is(
    bound("const A = 3; const f = (x) => x / 2 ** 32 + 2 ** -A + 2 ** x, g = (A) => 2 ** A;"),
    "const A = 3; const f = (x) => x / (4294967296) + (0.125) + 2 ** x, g = (A) => 2 ** A;",
  );
});

test("a module does the same afterwards, whatever hides a name", async () => {
  const code = `
    const A = 2, B = -3, ZERO = -0, TEXT = "it's";
    let changed = 1;
    changed++;
    class Holder { A = A; B() { return B ** 2; } static [TEXT] = 1; }
    function hiding(A, { B = A } = {}, ...[Math]) { return [A, B, Math.min]; }
    function blocks() {
      const seen = [];
      { const A = 7; seen.push(A); }
      for (const A of [8]) seen.push(A);
      for (let B = 0; B < 1; B++) seen.push(B);
      try { throw 9; } catch (A) { seen.push(A); }
      switch (1) { case 1: const B = 10; seen.push(B); }
      A: for (;;) break A;
      function Number() { return 11; }
      const { a = A } = {};
      return [...seen, A, B, a, Number(), (function A() { return typeof A; })()];
    }
    const calls = [NaN, 1, "x"].map((x) => Number.isNaN(x));
    export { A };
    export default [{ A, B: A, [A]: B, Infinity }, { A: 5 }.A, B.toFixed(1), 1 / ZERO, 1 - B, changed, new Holder().A,
      new Holder().B(), Holder["it's"], hiding(4, undefined, { min: 6 }), blocks(), calls, new Uint8Array(A).length];`;
  assert.equal(await resultOf(bound(code)), await resultOf(code));
});

test.run();
