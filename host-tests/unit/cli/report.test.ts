import { execFile } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { startGateway } from "../../../src/gateway/gateway.ts";
import { nodePlatform } from "../../../src/platform/node/platform.ts";
import { houseFlash } from "../../support/let-house.ts";
import { mailServer } from "../../support/mail-server.ts";
import { freePort, scratch } from "../../support/processes.ts";

const TOKEN = "a-long-enough-token";

async function report(url, ...args) {
  const options = { env: { ...process.env, METERGATE_TOKEN: TOKEN } };
  const command = ["dist/metergate.js", "report", "--url", url, ...args];
  return promisify(execFile)(process.execPath, command, options).catch((error) => error);
}

test("report writes the gateway's own CSV and a file for each tenant, and its status tells of a provisional one", async () => {
  const [http, modbusTcp] = [{ port: await freePort(), lockReading: true }, { port: await freePort() }];
  const settings = { buses: {}, meters: [], timezone: "Europe/Berlin", token: TOKEN, http, modbusTcp };
  const flash = houseFlash((day) => ["a", "b", "c"].map((id) => ({ id, energy_import: 1 + 1500 * day })));
  const gateway = await startGateway(parseConfig(Buffer.from(JSON.stringify(settings))), {
    ...nodePlatform,
    flash,
    log() {},
  });
  try {
    const [url, headers] = [`http://127.0.0.1:${http.port}`, { Authorization: `Bearer ${TOKEN}` }];
    const tenancies = [
      { tenant: "../Müller", meters: [{ meter: "a" }], from: "2026-01-01" },
      { tenant: "Müller", meters: [{ meter: "b" }], from: "2026-01-01" },
    ];
    const prices = [{ from: "2026-01-01", counter: "energy_import", price: "0.3", meter: "a" }];
    await fetch(`${url}/api/tenancies`, {
      method: "PUT",
      headers,
      body: JSON.stringify({ format: 1, tenancies, prices }),
    });

    const out = join(scratch, "bills");
    const { code, stderr } = await report(
      url,
      "--period",
      "2026-11",
      "--locale",
      "de_DE.UTF-8",
      "--each",
      "--out",
      out,
    );
    assert.is(code, 3, stderr);
    assert.match(stderr, /"Müller" is provisional\n.*no statement covers the meters c\n/);
    assert.equal(readdirSync(out).sort(), [
      "consumption_2026-11.csv",
      "statement_2026-11_müller.html",
      "statement_2026-11_müller_2.html",
      "statements_2026-11.csv",
      "statements_2026-11.html",
    ]);
    const own = await fetch(`${url}/api/consumption.csv?from=2026-11&to=2026-11&energy=kWh&separator=semicolon`, {
      headers,
    });
    assert.equal(readFileSync(join(out, "consumption_2026-11.csv")), Buffer.from(await own.arrayBuffer()));
    assert.match(readFileSync(join(out, "statement_2026-11_müller.html"), "utf8"), "13,50");
  } finally {
    gateway.stop();
  }
});

test("a wrong period or locale is a wrong call", async () => {
  const calls = [
    ["--period", "2026-13"],
    ["--from", "2026-11-01"],
    ["--locale", "german language"],
  ];
  const url = `http://127.0.0.1:${await freePort()}`;
  const results = await Promise.all(calls.map((args) => report(url, ...args)));
  assert.equal(
    results.map(({ code }) => code),
    [2, 2, 2],
  );
});

test("the guide's mail passes on the warnings of a report that ends with status 0", async () => {
  const [, script] = /```sh\n(status=0\n.*?)```/s.exec(readFileSync("docs/guides/bookkeeper.md", "utf8"));
  const command = `metergate() { echo 'metergate: no statement covers the meters "a;b", Küche' >&2; }`;
  const { mails, url, close } = await mailServer();
  const env = { PATH: process.env.PATH, HOME: scratch, SMTP: url, MAIL: "books@example.org" };
  await promisify(execFile)("sh", ["-c", `${command}\n${script}`], { cwd: scratch, env }).finally(close);
  assert.match(mails[0], "Subject: Statements, with warnings\r\n");
  assert.match(mails[0], /Content-Type: text\/plain; ?charset=utf-8/);
  assert.match(mails[0].replaceAll("=\r\n", ""), 'no statement covers the meters "a;b", K=C3=BCche');
});

test.run();
