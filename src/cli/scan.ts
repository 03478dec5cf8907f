import { type Command, InvalidArgumentError, Option } from "commander";
import { describePlace } from "../commissioning/scan/finding.ts";
import type { Offer } from "../commissioning/scan/offers.ts";
import { Scanner } from "../commissioning/scan/scanner.ts";
import type { Config } from "../config/config.ts";
import { meterJson } from "../config/meters.ts";
import { Bus } from "../live/polling/bus.ts";
import { nodePlatform } from "../platform/node/platform.ts";
import { type Parity, sameSettings } from "../platform/serial.ts";
import { MAX_PRIMARY_ADDRESS } from "../protocols/mbus/frame.ts";
import { InputError } from "../util/errors.ts";
import { loadConfig } from "./files.ts";

interface Flags {
  readonly config: string;
  readonly bus: string;
  readonly secondary?: boolean;
  readonly json?: boolean;
  readonly thorough?: boolean;
  readonly baud?: number;
  readonly parity?: Parity;
  readonly from?: number;
  readonly to?: number;
}

const PROGRESS_EVERY_MS = 250;

function wholeNumber(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= lowest && Number(text) <= highest) return Number(text);
    throw new InvalidArgumentError(`It is a number from ${lowest} to ${highest}.`);
  };
}

/** A configured meter keeps its id, unit and name, with the model and line settings that were found. */
function entryOf({ status, entry, meter, finding }: Offer): object[] {
  if (status === "new" && entry) return [entry];
  if (status !== "configured" || !meter) return [];
  const line = sameSettings(finding.line, meter.line) ? undefined : finding.line;
  return [{ ...meterJson(meter), model: finding.model ?? meter.model.id, ...line }];
}

function lineOf({ finding, status, meter, note }: Offer): string {
  const serial = finding.serial && finding.reachedBy !== "secondary" ? `, serial ${finding.serial}` : "";
  const state = status === "configured" ? `configured as "${meter?.id}"` : status;
  return `${describePlace(finding)}: ${finding.description}${serial} (${state})${note ? `\n    ${note}` : ""}`;
}

/** On standard error: one line that is rewritten on a terminal, and else a line for each step. */
function showProgress(scanner: Scanner): () => void {
  const { stderr } = process;
  let shown: string | undefined;
  const timer = setInterval(() => {
    const [{ step, progress, findings }] = scanner.scans;
    const text = `${Math.round(100 * progress)}%, ${findings.count} found: ${step ?? "ending"}`;
    if (stderr.isTTY) stderr.write(`\r${text}\x1b[K`);
    else if (step !== shown) stderr.write(`${text}\n`);
    shown = step;
  }, PROGRESS_EVERY_MS);
  return () => {
    clearInterval(timer);
    if (stderr.isTTY) stderr.write("\r\x1b[K");
  };
}

function report(scanner: Scanner, asJson: boolean): void {
  const offers = [...scanner.offers()];
  const tell = asJson ? console.error : console.log;
  for (const offer of offers) tell(lineOf(offer));
  for (const note of scanner.scans[0].notes) tell(note);
  const ending = scanner.state === "cancelled" ? "Cancelled after" : "Scanned in";
  tell(`${ending} ${Math.round(scanner.elapsedMs / 1000)} s: ${offers.length} found.`);
  const entries = (asJson ? offers : offers.filter(({ status }) => status === "new")).flatMap(entryOf);
  const list = entries.map((entry) => `\n    ${JSON.stringify(entry)}`).join(",");
  if (asJson) console.log(`{\n  "meters": [${list}\n  ]\n}`);
  else if (entries.length > 0) console.log(`\nTo add to the configuration's "meters":${list}`);
}

async function scanCommand(config: Config, flags: Flags): Promise<void> {
  const named = config.buses.find(({ name }) => name.toLowerCase() === flags.bus.toLowerCase());
  if (flags.secondary && named && named.protocol !== "mbus") {
    throw new InputError(`--secondary is for M-Bus, and "${named.name}" is a ${named.protocol} bus`);
  }
  // Nothing is polled, and no port is opened but the one that is scanned.
  const buses = config.buses.map((bus) => new Bus(bus, [], nodePlatform));
  const scanner = new Scanner({ config, platform: nodePlatform, buses });
  const { thorough, from, to, baud, parity } = flags;
  const ended = scanner.start(flags.bus, { primary: !flags.secondary, thorough, from, to, line: { baud, parity } });
  const [scan] = scanner.scans;
  buses.find((bus) => bus.config === named)?.start();
  const cancel = (): void => scanner.cancel();
  process.once("SIGINT", cancel);
  const hideProgress = showProgress(scanner);
  try {
    await ended;
    hideProgress();
    if (!scan.error || scan.findings.count > 0) report(scanner, flags.json === true);
    if (scan.error) throw new Error(scan.error);
  } finally {
    process.off("SIGINT", cancel);
    scanner.stop();
    for (const bus of buses) bus.stop();
  }
}

export function addScanCommand(program: Command): void {
  const address = wholeNumber(0, MAX_PRIMARY_ADDRESS);
  program
    .command("scan")
    .description("find the meters on a bus; it only reads, and Ctrl-C ends it with what was found")
    .requiredOption("--config <file>", "the configuration")
    .requiredOption("--bus <name>", "the bus")
    .option("--secondary", "M-Bus: search by secondary address only")
    .option("--json", 'print { "meters": [...] }, ready for the configuration')
    .option("--thorough", "every address at every line setting; it takes hours")
    .option("--baud <n>", "only this baud rate", wholeNumber(300, 115_200))
    .addOption(new Option("--parity <parity>", "only this parity").choices(["none", "even", "odd"]))
    .option("--from <address>", "the first address", address)
    .option("--to <address>", "the last address", address)
    .action(async (flags: Flags) => scanCommand(await loadConfig(flags.config), flags));
}
