import { createHash } from "node:crypto";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { buildPage } from "../../../src/web/build.js";
import { rig } from "../../support/rig.ts";

const BROWSER = { Accept: "text/html,application/xhtml+xml,*/*;q=0.8" };
const built = buildPage();

test("the policy admits the page's one script and style by their hashes, and no other host", async () => {
  const { gzip, csp } = await built;
  const html = String(gunzipSync(gzip));
  for (const tag of ["script", "style"]) {
    const contents = [...html.matchAll(new RegExp(`<${tag}[^>]*>(.*?)</${tag}>`, "gs"))];
    assert.is(contents.length, 1);
    assert.match(csp, `${tag}-src 'sha256-${createHash("sha256").update(contents[0][1]).digest("base64")}';`);
  }
  assert.match(csp, /^default-src 'none';.*frame-ancestors 'none'/);
  assert.not.match(csp, /unsafe|http|\*/);
});

test("the build fails over its budget", async () => {
  const { gzip } = await built;
  assert.match(await buildPage(gzip.length - 1).catch(String), "over its budget");
});

test("a browser gets the page, also while reading is locked, and other clients the routes", async () => {
  const page = await built;
  const { http } = await rig([], { platform: { page }, token: "secret-token", http: { lockReading: true } });
  const reply = await http("GET", "/", { headers: BROWSER });
  assert.ok(reply.bytes.equals(page.gzip));
  for (const line of ["Content-Encoding: gzip", "Vary: Accept", `Content-Security-Policy: ${page.csp}`]) {
    assert.match(reply.head, line);
  }
  assert.ok((await http("GET", "/", { headers: { Accept: "*/*" } })).json.routes.includes("GET /api/meters"));
});

test("a browser that has this page gets no body, and one that has another gets this one", async () => {
  const page = await built;
  const { http } = await rig([], { platform: { page } });
  const ask = (etag) => http("GET", "/", { headers: { ...BROWSER, "If-None-Match": etag } });
  const { status, bytes } = await ask(page.etag);
  assert.equal([status, bytes.length], [304, 0]);
  assert.is((await ask('"0123456789abcdef"')).status, 200);
});

test("without a page, a browser gets the routes", async () => {
  const { http } = await rig([]);
  assert.ok((await http("GET", "/", { headers: BROWSER })).json.routes);
});

test.run();
