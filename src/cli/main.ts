import page from "metergate:page";
import { Command, InvalidArgumentError } from "commander";
import { nodePlatform } from "../platform/node/platform.ts";
import { messageOf } from "../util/errors.ts";
import { VERSION } from "../util/version.ts";
import { addBackupCommands } from "./backup.ts";
import { checkCommand } from "./check.ts";
import { ConfigFile } from "./config-file.ts";
import { decodeCommand } from "./decode.ts";
import { type DemoOptions, demoCommand } from "./demo.ts";
import { loadConfig } from "./files.ts";
import { ledgerBytesOf } from "./ledger-size.ts";
import { addReportCommand } from "./report.ts";
import { flashIn, runCommand } from "./run.ts";
import { addScanCommand } from "./scan.ts";
import { addSettingCommands } from "./settings.ts";
import { simulateCommand } from "./simulate.ts";
import { xifCommand } from "./xif.ts";

const WRONG_CALL = 2;
const DATA_OPTION = ["--data <dir>", "the folder that keeps the ledger and the event log"] as const;

function portNumber(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError("A port is 0 to 65535.");
  return Number(text);
}

const platform = { ...nodePlatform, page };

const program = new Command("metergate")
  .description("Polls M-Bus and Modbus RTU energy meters, and serves them over Modbus TCP and HTTP")
  .version(VERSION)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : WRONG_CALL));

function configured(name: string, description: string): Command {
  return program.command(name).description(description).requiredOption("--config <file>", "the configuration");
}

program
  .command("demo")
  .description("the gateway on loopback, with a simulated panel")
  .option("--http-port <n>", "the HTTP port", portNumber, 8080)
  .option("--modbus-port <n>", "the Modbus TCP port", portNumber, 5020)
  .option("--bacnet-port <n>", "serve BACnet/IP on this UDP port; the standard one is 47808", portNumber)
  .option("--unplug <meter>", "take this meter off its bus for 20 s of every 40, to try a client's alarm")
  .option(...DATA_OPTION)
  .option("--empty", "start with no bus or meter configured, to try the scan")
  .action((options: DemoOptions) => demoCommand(options, platform));

configured("run", "the gateway on real ports; the admin token may come from METERGATE_TOKEN")
  .option(...DATA_OPTION)
  .option("--ledger-size <MB>", "the ledger's size, 1 to 512; a smaller one that exists is enlarged", ledgerBytesOf)
  .action(async (options: { config: string; data?: string; ledgerSize?: number }) => {
    const { config, store } = await ConfigFile.open(options.config);
    await runCommand(config, { ...platform, flash: await flashIn(options.data, options.ledgerSize) }, store);
  });

configured("simulate", "the configuration's meters, answering on its ports").action(
  ({ config }: { config: string }) => loadConfig(config).then(simulateCommand),
);

configured("check", "check a configuration, and print its meters and bus load").action(
  ({ config }: { config: string }) => loadConfig(config).then(checkCommand),
);

addScanCommand(program);

program
  .command("decode")
  .description("explain M-Bus telegrams in hex")
  .argument("<file...>", "- for standard input")
  .option("--json", "print JSON", false)
  .action((files: string[], { json }: { json: boolean }) => decodeCommand(files, json));

program
  .command("xif")
  .description(`print a LonWorks XIF file as one line, for "interfaces" of a bus`)
  .argument("<file>", "- for standard input")
  .action(xifCommand);

addSettingCommands(program, platform);
addBackupCommands(program);
addReportCommand(program);

// A reader such as `head` may leave early.
process.stdout.on("error", () => process.exit());

program.parseAsync().catch((error: unknown) => {
  console.error(`metergate: ${messageOf(error)}`);
  // Ports that were opened before the failure would keep the process alive; output is flushed first.
  process.stdout.write("", () => process.exit(1));
});
