import { test } from "uvu";
import * as assert from "uvu/assert";
import { PANEL } from "../../support/fake-board.ts";
import { panelFor } from "../../support/replacement.ts";

const PROFILE = "register,function,type,value\n105,4,u16,frequency\n";
const LIFT = { id: "lift", model: "iem3x50", bus: "rs485", address: 2, unit: 3 };
const CHANGES = [
  ["PUT /api/config", { ...PANEL, name: "other" }],
  ["PUT /api/profiles/mine", PROFILE],
  ["DELETE /api/profiles/mine"],
  ["PUT /api/mbus-profiles/gas", { records: [{ vif: "13", storage: 1, value: "volume" }] }],
  ["DELETE /api/mbus-profiles/gas"],
  ["PUT /api/meters/shop/dismissed/ratio"],
  ["DELETE /api/meters/shop/dismissed/ratio"],
  ["PUT /api/meters/shop/settings/address", { address: 7 }],
  ["POST /api/scan/adopt", { meters: [LIFT] }],
  ["POST /api/meter-list", "id,name\nflat,First floor\n"],
  ["PUT /api/meter-list", "id,model,bus,address,unit\nflat,ie38md,rs485,33,1\n"],
];

const etagOf = ({ head }) => /^ETag: (.*)$/m.exec(head)?.[1].trim();

test("every route that changes the configuration refuses a version that is no longer the latest", async () => {
  const { clock, gatewayWith } = panelFor(PANEL);
  const { http, ok } = await gatewayWith(PANEL);
  await clock.advance(20_000);
  let outdated = '"1"';
  for (const [line, body] of CHANGES) {
    const [method, path] = line.split(" ");
    const before = await ok("GET", "/api/config");
    const refusal = await http(method, path, body, { "If-Match": outdated });
    assert.is(refusal.status, 412, line);
    assert.is((await ok("GET", "/api/config")).text, before.text, line);
    const reply = await http(method, path, body, { "If-Match": etagOf(before) });
    assert.is(reply.status, 200, `${line}: ${reply.text}`);
    if (!path.includes("/settings/")) assert.is(etagOf(reply), etagOf(await ok("GET", "/api/config")), line);
    outdated = etagOf(before);
  }
});

test("of two changes that wait together for a freeze to end, the second is refused", async () => {
  const { clock, gatewayWith } = panelFor(PANEL);
  const { http, ok, gateway } = await gatewayWith(PANEL);
  await clock.advance(20_000);
  const headers = { "If-Match": etagOf(await ok("GET", "/api/config")) };
  await ok("POST", "/api/freezes");
  const dismiss = (id) => http("PUT", `/api/meters/${id}/dismissed/ratio`, undefined, headers);
  const replies = await Promise.all([dismiss("shop"), dismiss("flat")]);
  assert.equal(
    replies.map(({ status }) => status),
    [200, 412],
  );
  assert.equal(
    gateway.config.meters.map(({ dismissed }) => Boolean(dismissed)),
    [false, true],
  );
});

test("no version, a star, a list and a weak version pass; one from before a restart does not", async () => {
  const { gatewayWith } = panelFor(PANEL);
  const { http, ok } = await gatewayWith(PANEL);
  const first = etagOf(await ok("GET", "/api/config"));
  for (const form of [() => undefined, () => "*", (etag) => `"x", ${etag}`, (etag) => `W/${etag}`]) {
    const given = form(etagOf(await ok("GET", "/api/config")));
    assert.is((await http("PUT", "/api/config", PANEL, given ? { "If-Match": given } : {})).status, 200, given);
  }
  assert.is((await http("POST", "/api/meters/flat/read", undefined, { "If-Match": first })).status, 200);
  assert.is(
    (await (await gatewayWith(PANEL)).http("PUT", "/api/config", PANEL, { "If-Match": first })).status,
    412,
  );
});

test.run();
