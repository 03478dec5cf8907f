import { closeSync, fstatSync, fsyncSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import { type Command, InvalidArgumentError } from "commander";
import { renameForGood } from "../platform/node/file-flash.ts";
import { Check, type Room } from "../serve/api/backup/check.ts";
import type { BackupFacts, RestoreProgress } from "../serve/replies/backup.ts";
import { InputError, messageOf } from "../util/errors.ts";
import { GatewayError, GatewayHttp, gatewayUrl } from "./gateway-http.ts";

const PIECE_BYTES = 64 * 1024;
const TRIES = 4;
const RETRY_MS = 3000;
/** The gateway is busy, or a piece was lost or spoilt on its way. */
const PASSING_STATUSES = [0, 408, 422, 503];
const LARGEST: Room = { segmentBytes: 2 ** 24, meters: Infinity, configBytes: Infinity, tenancyBytes: Infinity };
const URL_OPTION = ["--url <address>", "the gateway; its token comes from METERGATE_TOKEN", gatewayUrl] as const;

interface RestoreOptions {
  readonly url: URL;
  readonly port?: Readonly<Record<string, string>>;
  readonly check?: boolean;
  readonly overwrite?: boolean;
  readonly thin?: boolean;
  readonly keepConfig?: boolean;
}

/** On a terminal only, so that a timer's mail stays short. */
function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

/** After a lost connection the gateway may still be busy with that request, which it says with 409. */
async function patiently<Result>(work: () => Promise<Result>, isStarted = true): Promise<Result> {
  for (let tried = 1; ; tried++) {
    try {
      return await work();
    } catch (error) {
      const status = error instanceof GatewayError ? error.status : -1;
      const mayPass = PASSING_STATUSES.includes(status) || (status === 409 && tried > 1);
      if (!mayPass || !isStarted || tried === TRIES) throw error;
      await pause(RETRY_MS);
    }
  }
}

function* piecesOf(file: number): Generator<{ at: number; size: number; bytes: Uint8Array }> {
  const { size } = fstatSync(file);
  if (size === 0) throw new InputError("the file is empty");
  for (let at = 0; at < size; at += PIECE_BYTES) {
    const bytes = new Uint8Array(Math.min(PIECE_BYTES, size - at));
    yield { at, size, bytes: bytes.subarray(0, readSync(file, bytes, 0, bytes.length, at)) };
  }
}

async function download(response: Response, file: number): Promise<void> {
  let length = 0;
  const reader = response.body?.getReader();
  const next = () =>
    reader?.read().catch(() => {
      throw new GatewayError(0, "the download was cut off");
    });
  for (let piece = await next(); piece?.value; piece = await next()) {
    writeFileSync(file, piece.value);
    length += piece.value.length;
    showProgress(`Downloading: ${Math.round(length / 1024)} KB`);
  }
  fsyncSync(file);
}

async function checked(file: number): Promise<Check> {
  const check = new Check(fstatSync(file).size, LARGEST);
  for (const { bytes } of piecesOf(file)) await check.take(bytes);
  return check;
}

async function withOpen<Result>(
  path: string,
  flags: string,
  use: (file: number) => Promise<Result>,
): Promise<Result> {
  const file = openSync(path, flags, 0o600);
  try {
    return await use(file);
  } finally {
    showProgress("");
    closeSync(file);
  }
}

/** An earlier backup of that name stays until the new one is whole. */
async function backup(path: string, { url }: { url: URL }): Promise<void> {
  const http = new GatewayHttp(url);
  const draft = `${path}.part`;
  await http.json("GET", "/api/session");
  try {
    const { about, meters, plan, damaged, tenancies } = await patiently(() =>
      withOpen(draft, "w+", async (file) => {
        await download(await http.send("GET", "/api/backup"), file);
        return checked(file);
      }),
    );
    renameForGood(draft, path);
    console.log(`${path}: "${about.name}", with ${meters} meters and ${plan.freezes} freezes.`);
    if (damaged > 0) console.error(`${damaged} records are damaged in the gateway, and are not in the backup.`);
    if (tenancies === "damaged")
      console.error("The tenancies are damaged in the gateway, and are not in the backup.");
  } catch (error) {
    rmSync(draft, { force: true });
    throw new Error(`no backup was saved: ${messageOf(error)}`);
  }
}

async function send(http: GatewayHttp, method: "POST" | "PUT", file: number, query = ""): Promise<BackupFacts> {
  let reply: RestoreProgress | undefined;
  for (const { at, size, bytes } of piecesOf(file)) {
    showProgress(`${method === "POST" ? "Checking" : "Restoring"}: ${Math.floor((100 * at) / size)}%`);
    const path = `/api/restore?size=${size}&at=${at}${query}`;
    reply = await patiently(() => http.json<RestoreProgress>(method, path, bytes), method === "PUT" || at > 0);
  }
  showProgress("");
  if (!reply?.backup) throw http.noGateway();
  return reply.backup;
}

function describe(facts: BackupFacts, { port = {}, keepConfig }: RestoreOptions): void {
  const { name, time, meters, freezes, latestFreeze, hasTenancies, buses } = facts;
  console.log(`A whole backup of "${name}"${time ? `, made at ${time}` : ""}:`);
  console.log(`  ${meters} meters, ${freezes} freezes${latestFreeze ? ` up to ${latestFreeze}` : ""}`);
  console.log(`  ${hasTenancies ? "with" : "no"} tenancies`);
  for (const bus of keepConfig ? [] : buses)
    console.log(`  bus ${bus.name}: was on ${bus.was}, here on ${port[bus.name] ?? bus.port ?? "?"}`);
}

/** What the user must still say, all at once. */
function objections({ overwrites, leavesOut, buses }: BackupFacts, options: RestoreOptions): string[] {
  const portless = options.keepConfig ? [] : buses.filter(({ name, port }) => !port && !options.port?.[name]);
  return [
    ...portless.map(({ name }) => `bus "${name}" needs a port here: add --port ${name}=PORT`),
    overwrites && !options.overwrite && `${overwrites}: back it up first, then add --overwrite`,
    leavesOut && !options.thin && `${leavesOut}: to agree, add --thin`,
  ].filter((text) => typeof text === "string");
}

function restore(path: string, options: RestoreOptions): Promise<void> {
  const { url, port, check, overwrite = false, thin = false, keepConfig = false } = options;
  const http = new GatewayHttp(url);
  return withOpen(path, "r", async (file) => {
    const facts = await send(http, "POST", file).catch((error: unknown) => {
      throw new Error(`${path}: ${messageOf(error)}; nothing was changed`);
    });
    describe(facts, options);
    const reasons = objections(facts, options);
    if (check) {
      for (const text of [...reasons, ...facts.remarks]) console.log(`Note: ${text}.`);
      return;
    }
    if (reasons.length > 0) throw new Error(["nothing was changed, because", ...reasons].join("\n  "));
    const ports = encodeURIComponent(JSON.stringify(port ?? {}));
    const query = `&overwrite=${overwrite}&thin=${thin}&keepConfig=${keepConfig}&ports=${ports}`;
    const { remarks } = await send(http, "PUT", file, query);
    console.log("Restored.");
    for (const text of remarks) console.log(`Note: ${text}.`);
  });
}

function addPort(text: string, earlier: RestoreOptions["port"]): RestoreOptions["port"] {
  const [, name, port] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!port) throw new InvalidArgumentError("Give the bus and its port, as in cellar=/dev/ttyUSB0.");
  return { ...earlier, [name]: port };
}

export function addBackupCommands(program: Command): void {
  program
    .command("backup")
    .description("save a running gateway's configuration, tenancies and ledger in one file")
    .argument("<file>")
    .requiredOption(...URL_OPTION)
    .action(backup);

  program
    .command("restore")
    .description("check a backup, and put it on a running gateway")
    .argument("<file>")
    .requiredOption(...URL_OPTION)
    .option("--port <bus=port>", "a bus's port on this gateway; may be given several times", addPort)
    .option("--check", "only say what would happen")
    .option("--overwrite", "agree that the gateway's own freezes are lost")
    .option("--thin", "agree that the oldest freezes are left out, if the ledger is too small")
    .option("--keep-config", "keep the gateway's own configuration")
    .action(restore);
}
