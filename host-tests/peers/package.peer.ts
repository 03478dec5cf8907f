// Installs what is committed, since a clone sees nothing else.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { lstatSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { blocksUnder } from "../support/guide.ts";
import { exitSoon, freePort, ptyPair, scratch, start, until } from "../support/processes.ts";

const GUIDE = "docs/guides/linux.md";
const REPOSITORY = `file://${resolve(".")}`;

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });

/** A user's shell, with an empty folder and an empty prefix, and none of what "npm run" has put into ours. */
function newUser() {
  const folder = mkdtempSync(join(scratch, "user-"));
  const prefix = join(folder, "prefix");
  const path = process.env.PATH.split(":").filter((part) => !part.includes("node_modules"));
  const inherited = Object.keys(process.env).filter((name) =>
    /^npm_(package|lifecycle|command|config_(local_|global_)?prefix)/.test(name),
  );
  const opening = `
    unset ${inherited.join(" ")}
    export npm_config_prefix=${prefix} npm_config_prefer_offline=true npm_config_loglevel=error
    PATH="${prefix}/bin:${path.join(":")}" REPOSITORY=${REPOSITORY}
    sudo() { "$@"; }
    cd ${folder}\n`;
  return {
    folder,
    prefix,
    type: (script) => run(".", "bash", "-ec", opening + script),
    leaveRunning: (command) => start("bash", "-ec", `${opening}exec env ${command}`),
  };
}

/** Steps 2 to 5, on a pty for the adapter. What needs root or systemd is moved into the user's folder, or left out. */
async function followToRunningGateway({ folder, type, leaveRunning }) {
  const [adapter, wire] = await ptyPair(basename(folder));
  const [http, modbus] = [await freePort(), await freePort()];
  const blocks = (step) =>
    blocksUnder(GUIDE, step).map((text) => text.replaceAll("8080", http).replaceAll("5020", modbus));
  const [panel, check] = blocks("2.");
  const withPort = (port) => panel.replace("/dev/serial/by-id/YOUR-ADAPTER", port);
  writeFileSync(join(folder, "panel.json"), withPort(adapter));
  writeFileSync(join(folder, "meters.json"), withPort(wire));
  assert.match(type(check), "the configuration is valid");
  await leaveRunning("metergate simulate --config meters.json").printed(/Simulating/);

  const [tryIt, ask] = blocks("3.");
  const serves = async (command) => {
    const gateway = leaveRunning(command);
    await gateway.printed(/Modbus TCP/);
    await until("a good meter", () => type(`${ask.trim()} --silent`).includes('"quality":"good"'));
    const page = await fetch(`http://127.0.0.1:${http}`, { headers: { Accept: "text/html" } });
    assert.match(await page.text(), "<title>metergate</title>");
    gateway.child.kill("SIGTERM");
    assert.equal(await once(gateway.child, "exit"), [0, null]);
  };
  await serves(tryIt);

  const moved = (text) =>
    text
      .replace(/^sudo (useradd|systemctl).*/gm, "")
      .replaceAll("-o metergate", "")
      .replace(/ \/(etc|var)\//g, ` ${folder}/$1/`);
  type(`mkdir -p etc/systemd/system\n${moved(blocks("4.")[0])}`);
  await serves(moved(/^ExecStart=(.*)/m.exec(type("cat etc/systemd/system/metergate.service"))[1]));
  type(moved(blocks("5.")[0]));
  const opened = JSON.parse(type("cat var/lib/metergate/panel.json"));
  assert.equal([opened.http.host, opened.modbusTcp.host], ["0.0.0.0", "0.0.0.0"]);
}

function installed(source) {
  const { folder, type } = newUser();
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  type(`npm install --no-audit --no-fund ${source}`);
  return folder;
}

async function servesDemo(folder) {
  const demo = start(join(folder, "node_modules/.bin/metergate"), "demo", "--http-port", "0", "--modbus-port", "0");
  const [, url, port] = await demo.printed(/(http:\S+)\s+Modbus TCP\s+\S+:(\d+)/);
  assert.match(await (await fetch(url, { headers: { Accept: "text/html" } })).text(), "<title>metergate</title>");
  await until(
    "a good meter",
    async () => (await (await fetch(`${url}/api/meters/main`)).json()).quality === "good",
  );
  assert.match(
    run(folder, "mbpoll", ...`-1 -0 -B -p ${port} -a 1 -t 4:float -r 10 127.0.0.1`.split(" ")),
    /\[10\]:\s+2[23]\d/,
  );
  demo.child.kill("SIGTERM");
  assert.equal(await once(demo.child, "exit"), [0, null]);
}

test.after(exitSoon);

const packer = newUser();

test("packed in a fresh clone and installed as the guide says, it ends as a running gateway", async () => {
  packer.type(blocksUnder(GUIDE, "1.")[0]);
  await followToRunningGateway(packer);
});

test("so it does when installed globally from a git URL", async () => {
  const user = newUser();
  user.type(blocksUnder(GUIDE, "1.")[1]);
  assert.ok(lstatSync(join(user.prefix, "lib/node_modules/metergate")).isDirectory());
  await followToRunningGateway(user);
});

test("the tarball holds the build and the unit, runs the demo, and can be imported with types", async () => {
  const tarball = join(packer.folder, "metergate", "metergate-*.tgz");
  const strays = packer
    .type(`tar -tzf ${tarball}`)
    .trim()
    .split("\n")
    .filter((path) => !/^package\/(dist\/|docs\/metergate.service$|package.json$|README.md$|LICENSE$)/.test(path));
  assert.equal(strays, []);
  const folder = installed(tarball);
  await servesDemo(folder);

  const [example] = blocksUnder("docs/reference/library.md", "The library");
  const codecs = `
    import { shortFrame } from "metergate/mbus";
    import { rtuFrame } from "metergate/modbus";
    console.log(Buffer.from([...shortFrame(0x5b, 1), ...rtuFrame(1, [3, 0, 0, 0, 1])]).toString("hex"));
    // @ts-expect-error
    if (process.argv[9]) rtuFrame("1", []);`;
  writeFileSync(join(folder, "use.ts"), example + codecs);
  const config = JSON.parse(readFileSync("docs/example.json", "utf8"));
  const buses = {
    mbus: { protocol: "mbus", port: join(folder, "none") },
    rs485: { protocol: "modbus", port: join(folder, "neither") },
  };
  writeFileSync(
    join(folder, "panel.json"),
    JSON.stringify({ ...config, buses, http: { port: 0 }, modbusTcp: { port: 0 } }),
  );
  const types = ["--types", "node", "--typeRoots", resolve("node_modules/@types")];
  run(
    folder,
    resolve("node_modules/.bin/tsc"),
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    ...types,
    "use.ts",
  );
  assert.match(run(folder, process.execPath, "use.js"), /^main waiting NaN\n.*105b015c16010300000001840a\n$/s);
});

test("installed into a project from a git URL, it runs the demo", async () => {
  await servesDemo(installed(`git+${REPOSITORY}`));
});

test.run();
