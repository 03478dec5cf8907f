// The commands of the SCADA engineer's and the bookkeeper's guides, as they are written.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { nodePlatform } from "../../src/platform/node/platform.ts";
import { SimulatedPanel } from "../../src/simulator/panel.ts";
import { blocksUnder } from "../support/guide.ts";
import { houseFlash, midnight } from "../support/let-house.ts";
import { liveConfig } from "../support/live-gateway.ts";
import { mailServer } from "../support/mail-server.ts";
import { exitSoon, freePort, scratch, startMetergate, until } from "../support/processes.ts";

const SCADA = "docs/guides/scada.md";
const BOOKKEEPER = "docs/guides/bookkeeper.md";

const shell = (script, env) =>
  promisify(execFile)("bash", ["-ec", script], { cwd: scratch, env: { ...process.env, ...env } });

test.after(exitSoon);

test("a SCADA that follows its guide sees a meter go stale and come back", async () => {
  const config = parseConfig(Buffer.from(JSON.stringify(liveConfig([{ model: "iem3x55", every: 2 }]))));
  const panel = new SimulatedPanel(config, nodePlatform.clock, { seed: 1 });
  const gateway = await startGateway(config, { ...nodePlatform, openSerial: panel.openSerial });
  const read = async (command) => {
    const { stdout } = await shell(command, { HOST: "127.0.0.1", PORT: gateway.modbusPort });
    return new Map(Array.from(stdout.matchAll(/^\[(\d+)\]:\s+(\S+)/gm), ([, at, value]) => [+at, +value]));
  };
  const [voltages] = blocksUnder(SCADA, "2.");
  const [state, values, freeze] = blocksUnder(SCADA, "4.")[0].split("\n");
  const [own] = blocksUnder(SCADA, "5.");
  const hasQuality = (code) => until(`quality ${code}`, async () => (await read(state)).get(0) === code);

  await hasQuality(0);
  assert.equal(
    [...(await read(voltages)).values()].map((volts) => Math.abs(volts - 230) < 10),
    [true, true, true],
  );
  assert.is((await read(values)).size, 115);
  assert.is((await read(own)).get(8), 0);

  panel.meter("m1").dead = true;
  await hasQuality(1);
  assert.match((await read(values).catch((error) => error)).stderr, "Target device failed to respond");
  assert.is((await read(freeze)).size, 20);
  assert.is((await read(own)).get(8), 1);

  panel.meter("m1").dead = false;
  await hasQuality(0);
  assert.is((await read(values)).size, 115);
  gateway.stop();
});

test("the bookkeeper's command saves last month, with the columns that the guide names", async () => {
  const demo = startMetergate("demo", "--http-port", "0", "--modbus-port", "0");
  const [url] = await demo.printed(/http:\S+/);
  const now = new Date();
  const month = new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth(), 0)).toISOString().slice(0, 7);
  await shell(blocksUnder(BOOKKEEPER, "Consumption without")[0].replaceAll("2026-11", month), { GATEWAY: url });

  const file = readdirSync(scratch).find((name) => name.startsWith("consumption-"));
  const [head, ...rows] = readFileSync(join(scratch, file), "utf8").trim().split("\r\n");
  const columns = head.split(";");
  const table = /\| Column +\| Holds.*?\n\n/s.exec(readFileSync(BOOKKEEPER, "utf8"))[0];
  const named = Array.from(table.matchAll(/`(\w+)`/g), ([, name]) => name);
  assert.equal(
    named.filter((name) => !columns.includes(name)),
    [],
  );
  const flat = rows.find((row) => /^meter;flat-1;.*;energy_import;kWh;/.test(row)).split(";");
  const cell = (name) => Number(flat[columns.indexOf(name)].replace(",", "."));
  assert.ok(cell("consumption") > 0);
  assert.ok(Math.abs(cell("closing") - cell("opening") - cell("consumption")) < 0.001);
});

test("the bookkeeper's script mails last month's statements, and says if they are provisional or could not be made", async () => {
  const [http, modbusTcp] = [{ port: await freePort() }, { port: await freePort() }];
  const settings = { buses: {}, meters: [], timezone: "Europe/Berlin", token: "a-long-token", http, modbusTcp };
  const gateway = await startGateway(parseConfig(Buffer.from(JSON.stringify(settings))), {
    ...nodePlatform,
    clock: Object.assign(Object.create(nodePlatform.clock), { wallMs: () => midnight(30) + 6 * 3_600_000 }),
    flash: houseFlash((day) => [{ id: "flat-2", energy_import: 1 + 10_000 * day }]),
  });
  const { mails, url } = await mailServer();
  const env = { GATEWAY: `http://127.0.0.1:${http.port}`, SMTP: url, MAIL: "books@example.org", HOME: scratch };
  const script = join(scratch, "mail-statements");
  const command = `metergate() { "${process.execPath}" "${process.cwd()}/dist/metergate.js" "$@"; }`;
  writeFileSync(script, `${command}\n${blocksUnder(BOOKKEEPER, "Every month")[0]}`);
  const example = JSON.parse(blocksUnder("docs/reference/statements.md", "The stored document")[0]);
  for (const common of [[], example.common]) {
    const [body, headers] = [JSON.stringify({ ...example, common }), { Authorization: `Bearer ${settings.token}` }];
    assert.ok((await fetch(`${env.GATEWAY}/api/tenancies`, { method: "PUT", body, headers })).ok);
    await shell(`sh ${script}`, env);
  }
  gateway.stop();
  await shell(`sh ${script}`, env);

  assert.equal(
    mails.map((mail) => /^Subject: (.*)/m.exec(mail)[1]),
    ["Statements", "Statements, some of them provisional", "The statements could not be made"],
  );
  const attached = Array.from(mails[0].matchAll(/filename="(.*?)".*?\r\n\r\n(.*?)\r\n--/gs));
  assert.equal(
    attached.map(([, name]) => name),
    ["consumption_2026-11.csv", "statements_2026-11.csv", "statements_2026-11.html"],
  );
  assert.match(String(Buffer.from(attached[1][2], "base64")), /\ntotal;Okafor;;final;.*;103,65;;EUR/);
});

test.run();
