import { mkdir, rename, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { BYTE_ORDER_MARK, csvStyleOf } from "../serve/formats/csv-query.ts";
import type { Status } from "../serve/replies/admin.ts";
import { Calendar } from "../statements/calendar.ts";
import { isDay, periodNamed, periodText, type Span, spanOf } from "../statements/days.ts";
import { checkedLettings } from "../statements/document.ts";
import { sheetsFile } from "../statements/sheet.ts";
import { billingOf, type Statement, standingOf } from "../statements/statements.ts";
import { statementsCsv } from "../statements/statements-csv.ts";
import { InputError, messageOf } from "../util/errors.ts";
import { GatewayError, GatewayHttp, gatewayUrl } from "./gateway-http.ts";

interface ReportOptions {
  readonly url: URL;
  readonly period: string;
  readonly from?: string;
  readonly to?: string;
  readonly out: string;
  readonly locale?: string;
  readonly separator?: string;
  readonly decimal?: string;
  readonly each?: boolean;
}

const PROVISIONAL_STATUS = 3;
const NO_PARTITION = 501;
const MAX_NAME_LENGTH = 50;

function day(text: string): string {
  if (isDay(text)) return text;
  throw new InvalidArgumentError("A day is written as 2026-11-21.");
}

function periodName(text: string): string {
  if (periodNamed(text.toLowerCase(), "2026-01-01")) return text.toLowerCase();
  throw new InvalidArgumentError(
    "Give last-month, this-month, last-year, this-year, a month such as 2026-11, or a year.",
  );
}

/** Takes the shell's form too, as in de_DE.UTF-8. */
function localeTag(text: string): string {
  try {
    const [tag] = Intl.NumberFormat.supportedLocalesOf(text.replace(/\..*/, "").replace("_", "-"));
    if (tag) return tag;
  } catch {
    // A malformed tag gets the same advice as an unknown one.
  }
  throw new InvalidArgumentError("A locale is written as de-DE or en-GB.");
}

function periodOf({ period, from, to }: ReportOptions, { clock }: Status, today: string): Span {
  if (from && to) return spanOf({ from, to });
  if (!clock.set && period.match(/^(this|last)/))
    throw new InputError(`the gateway's clock is not set, so it has no ${period}`);
  return periodNamed(period, today) as Span;
}

/** Unless they are given, the marks are those that a spreadsheet in that locale opens. */
function csvQueryOf({ locale, separator, decimal }: ReportOptions): Map<string, string> {
  const hasComma = (decimal ?? ((1.5).toLocaleString(locale).includes(",") ? "comma" : "point")) === "comma";
  const query = new Map([["separator", separator ?? (hasComma ? "semicolon" : "comma")]]);
  return decimal ? query.set("decimal", decimal) : query;
}

/** Safe in any file system, and not the same as another's in `taken`. */
function fileNameOf({ name, reference }: Statement, taken: ReadonlyMap<string, string>, period: string): string {
  const words = `${reference ?? ""} ${name}`.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  const stem = `statement_${period}_${[...words.join("-")].slice(0, MAX_NAME_LENGTH).join("")}`;
  for (let count = 1; ; count++) {
    const fileName = `${stem}${count > 1 ? `_${count}` : ""}.html`;
    if (!taken.has(fileName)) return fileName;
  }
}

/** Each takes its name only when it is whole, so that a timer never mails half a file. */
async function writeAll(folder: string, files: ReadonlyMap<string, string>): Promise<void> {
  try {
    await mkdir(folder, { recursive: true });
    for (const [name, text] of files) {
      const path = join(folder, name);
      await writeFile(`${path}.part`, text);
      await rename(`${path}.part`, path);
      console.log(path);
    }
  } catch (error) {
    throw new InputError(`cannot write to ${folder}: ${messageOf(error)}`);
  }
}

async function reportCommand(options: ReportOptions): Promise<void> {
  const gateway = new GatewayHttp(options.url);
  const getJson = <Reply>(path: string): Promise<Reply> => gateway.json("GET", path);
  const status = await getJson<Status>("/api/status");
  if (!status.clock) throw gateway.noGateway();
  const { timezone, clock, name } = status;
  const today = new Calendar(timezone).dayAt(clock.time ? Date.parse(clock.time) : Date.now());
  const period = periodOf(options, status, today);
  const [label, csvQuery] = [periodText(period), csvQueryOf(options)];
  const files = new Map<string, string>();
  const warnings: string[] = [];
  /** What one file lacks must not keep the others back. */
  const unless = (status: number, what: string) => (error: unknown) => {
    if (!(error instanceof GatewayError) || error.status !== status) throw error;
    warnings.push(`no ${what}: ${error.message}`);
  };

  const query = new URLSearchParams([["from", period.from], ["to", period.until], ["energy", "kWh"], ...csvQuery]);
  const consumption = await gateway.send("GET", `/api/consumption.csv?${query}`).catch(unless(404, "report"));
  // Reading it as text takes the mark off.
  if (consumption) files.set(`consumption_${label}.csv`, BYTE_ORDER_MARK + (await consumption.text()));

  const stored = await getJson("/api/tenancies").catch(unless(NO_PARTITION, "statements"));
  const lettings = checkedLettings(stored ?? { format: 1 });
  if (lettings.tenancies.length > 0) {
    const billing = await billingOf(lettings, period, { getJson, timezone, withCharts: true });
    const printing = { locale: options.locale, gateway: name, today };
    files.set(`statements_${label}.csv`, statementsCsv(billing, csvStyleOf(csvQuery)));
    files.set(`statements_${label}.html`, sheetsFile(billing, billing.statements, printing));
    for (const statement of billing.statements) {
      if (options.each) files.set(fileNameOf(statement, files, label), sheetsFile(billing, [statement], printing));
      if (standingOf(statement.lines) !== "provisional") continue;
      warnings.push(`the statement for ${JSON.stringify(statement.name)} is provisional`);
      process.exitCode = PROVISIONAL_STATUS;
    }
    if (billing.unbilled.length > 0) warnings.push(`no statement covers the meters ${billing.unbilled.join(", ")}`);
  }
  if (files.size === 0) throw new InputError(warnings.join("; "));
  await writeAll(options.out, files);
  for (const warning of warnings) console.error(`metergate: ${warning}`);
}

export function addReportCommand(program: Command): void {
  const command = program
    .command("report")
    .description("save a period's consumption and the tenants' statements; a token comes from METERGATE_TOKEN")
    .requiredOption("--url <address>", "the gateway's address", gatewayUrl)
    .option(
      "--period <name>",
      "last-month, this-month, last-year, this-year, 2026-11 or 2026",
      periodName,
      "last-month",
    )
    .addOption(new Option("--from <day>", "the first day, in place of a period").argParser(day).conflicts("period"))
    .option("--to <day>", "the last day", day)
    .option("--out <dir>", "the folder for the files", ".")
    .option(
      "--locale <tag>",
      "how numbers and dates are written, such as de-DE; the system's if left out",
      localeTag,
    )
    .addOption(new Option("--separator <name>", "between a CSV's cells").choices(["comma", "semicolon", "tab"]))
    .addOption(new Option("--decimal <name>", "a CSV's decimal mark").choices(["point", "comma"]))
    .option("--each", "also a file for each statement")
    .action((options: ReportOptions) => {
      const { from, to } = options;
      if (!from !== !to || (from && to && to < from))
        command.error("error: give both --from and --to, in that order");
      return reportCommand(options);
    });
}
