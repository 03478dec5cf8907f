import { type Command, Option } from "commander";
import type { Description, FieldDescription } from "../commissioning/settings/describe.ts";
import type { Values } from "../commissioning/settings/requests.ts";
import type { Platform } from "../platform/platform.ts";
import { InputError, messageOf } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import { ConfigFile } from "./config-file.ts";
import { GatewayHttp, gatewayUrl } from "./gateway-http.ts";
import { GatewayClient, type MeterClient, PortClient, type Readout } from "./setting-clients.ts";

interface Options {
  readonly config?: string;
  readonly url?: URL;
  readonly json?: boolean;
  readonly all?: boolean;
  readonly yes?: boolean;
  readonly password?: string;
}

type Action = (client: MeterClient, controls: Description[], options: Options) => Promise<void>;

const VERBS = { setting: "set", command: "do", report: "get" };

function rangeOf({ type, min, max, choices = [], format, unit, help }: FieldDescription): string {
  const values = choices.map(({ value }) => value).join(", ");
  const range = {
    number: `${min} to ${max}`,
    choice: values,
    flags: `any of ${values}; or none`,
    text: format,
    time: "now, or 2026-11-30T14:05:00",
  }[type];
  return `${range}${unit ? ` ${unit}` : ""}${help ? ` (${help})` : ""}`;
}

function list(controls: readonly Description[]): void {
  if (controls.length === 0) console.log("This meter has no settings or commands.");
  controls.forEach(({ kind, name, title, group, confirm, fields }, index) => {
    if (group !== controls[index - 1]?.group) console.log(group);
    console.log(`  ${VERBS[kind]} ${name}: ${title}${confirm ? " (needs --yes)" : ""}`);
    if (kind === "report") return;
    for (const field of fields) console.log(`      ${field.name}=  ${field.label}: ${rangeOf(field)}`);
  });
}

function printValues({ name, fields }: Description, values: Values): void {
  for (const { name: key, unit } of fields) {
    const value = values[key];
    const text = Array.isArray(value) ? value.join(",") || "none" : `${value}${unit ? ` ${unit}` : ""}`;
    console.log(`${name}.${key} = ${value === null ? "(no value)" : text}`);
  }
}

function printTable({ columns = [], rows = [] }: Readout): void {
  if (columns.length === 0) return;
  const lines = [columns, ...rows].map((row) => row.map((cell) => String(cell ?? "-")));
  const widths = columns.map((_, at) => Math.max(...lines.map((line) => line[at].length)));
  for (const line of lines)
    console.log(
      line
        .map((cell, at) => cell.padEnd(widths[at]))
        .join("  ")
        .trimEnd(),
    );
}

function named(controls: readonly Description[], name: string): Description {
  const names = controls.map((control) => control.name);
  const control = controls[names.indexOf(name.toLowerCase())];
  if (control) return control;
  const hint =
    names.length > 0
      ? `the nearest is "${nearest(name, names)}", and "get" with no name lists them`
      : "it has none";
  throw new InputError(`the meter has no setting or command "${name}"; ${hint}`);
}

function get(names: readonly string[]): Action {
  return async (client, controls, { json, all }) => {
    if (names.length === 0 && !all) return json ? console.log(JSON.stringify({ controls })) : list(controls);
    const settings = controls.filter(({ kind, readable }) => all && readable && kind === "setting");
    const wanted = [...settings, ...names.map((name) => named(controls, name))];
    const readouts: Record<string, Readout> = {};
    for (const control of wanted) {
      if (!control.readable) throw new InputError(`${control.name} can be written, but not read`);
      const readout = await client.read(control).catch((error: unknown) => {
        throw new Error(`${control.name}: ${messageOf(error)}`);
      });
      readouts[control.name] = readout;
      if (json) continue;
      printValues(control, readout.values);
      printTable(readout);
    }
    if (json) console.log(JSON.stringify(all || names.length > 1 ? readouts : readouts[wanted[0].name]));
  };
}

/** Each word is field=value. A control's only field needs no name. */
function textsOf({ name, fields }: Description, words: readonly string[]): Map<string, string> {
  const texts = new Map<string, string>();
  for (const word of words) {
    const [, typed, text = word] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    const field = typed
      ? fields.find((each) => each.name.toLowerCase() === typed.toLowerCase())
      : fields.length === 1
        ? fields[0]
        : undefined;
    if (!field)
      throw new InputError(`${name} takes ${fields.map((each) => `${each.name}=...`).join(" ") || "no values"}`);
    if (texts.has(field.name)) throw new InputError(`${field.name}: given twice`);
    texts.set(field.name, text.trim());
  }
  return texts;
}

function write(kind: Description["kind"], name: string, words: readonly string[]): Action {
  return async (client, controls, { json, yes, password }) => {
    const control = named(controls, name);
    if (control.kind !== kind)
      throw new InputError(`${control.name} is a ${control.kind}: use "${VERBS[control.kind]}"`);
    const request = {
      texts: textsOf(control, words),
      password: (control.password && password) || undefined,
      isConfirmed: yes,
    };
    const outcome = await client.write(control, request).catch((error: unknown) => {
      const isUnconfirmed = !yes && control.confirm && messageOf(error).endsWith(control.confirm);
      throw isUnconfirmed ? new InputError(`${control.confirm} Add --yes to go ahead.`) : error;
    });
    if (json) return console.log(JSON.stringify(outcome));
    console.log(outcome.message);
    if (outcome.values) printValues(control, outcome.values);
  };
}

export function addSettingCommands(program: Command, platform: Platform): void {
  async function run(command: Command, id: string, action: Action): Promise<void> {
    const options = command.opts<Options>();
    const { config, url } = options;
    let client: MeterClient;
    if (url) client = new GatewayClient(new GatewayHttp(url), id);
    else if (config) {
      const file = await ConfigFile.open(config);
      client = new PortClient(file.config, platform, file.store, id);
    } else return command.error("error: give --config <file> or --url <address>");
    try {
      await action(client, await client.describe(), options);
    } finally {
      client.close?.();
    }
  }

  function meterCommand(name: string, description: string): Command {
    return program
      .command(name)
      .description(description)
      .argument("<meter>", "the meter's id")
      .addOption(
        new Option("--config <file>", "open this configuration's port; no gateway may be using it").conflicts(
          "url",
        ),
      )
      .option("--url <address>", "ask this running gateway; its token comes from METERGATE_TOKEN", gatewayUrl)
      .option("--json", "print JSON");
  }

  meterCommand("get", "read a meter's settings and reports; with no name, list all that it offers")
    .argument("[name...]", "settings or reports")
    .option("--all", "read every setting")
    .action((id: string, names: string[], _options: Options, command: Command) => run(command, id, get(names)));

  for (const kind of ["setting", "command"] as const) {
    meterCommand(VERBS[kind], kind === "setting" ? "change a meter's setting" : "have a meter carry out a command")
      .argument("<name>", `the ${kind}`)
      .argument("[field=value...]", "a single field needs no name")
      .option("--yes", "confirm what cannot be undone")
      .addOption(new Option("--password <letters>", "the meter's own password").env("METERGATE_METER_PASSWORD"))
      .action((id: string, name: string, words: string[], _options: Options, command: Command) =>
        run(command, id, write(kind, name, words)),
      );
  }
}
