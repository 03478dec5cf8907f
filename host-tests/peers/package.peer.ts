import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { exitSoon, scratch, start, until } from "../support/processes.ts";

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
const [{ filename, files }] = JSON.parse(
  run(".", "npm", "pack", "--json", "--silent", "--pack-destination", scratch),
);

function installed(source) {
  const folder = mkdtempSync(join(scratch, "user-"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  run(folder, "npm", "install", "--silent", "--no-audit", "--no-fund", "--prefer-offline", source);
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

test("the tarball holds the build and the unit, runs the demo, and can be imported with types", async () => {
  const strays = files
    .map(({ path }) => path)
    .filter((path) => !/^(dist\/|docs\/metergate.service$|package.json$|README.md$|LICENSE$)/.test(path));
  assert.equal(strays, []);
  const folder = installed(join(scratch, filename));
  await servesDemo(folder);

  const [, example] = /```ts\n(.*?)```/s.exec(readFileSync("docs/guides/linux.md", "utf8"));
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

test("installed from a git URL, it runs the demo", async () => {
  await servesDemo(installed(`git+file://${resolve(".")}`));
});

test.run();
