import { readdirSync, readFileSync } from "node:fs";
import { BOARDS, manifestOf, partitionsOf } from "../../boards/tools/sdk.js";
import { REGISTERS } from "../../src/config/register-types.ts";
import { ALL_MODELS } from "../../src/meters/catalogue.ts";
import { QUANTITIES } from "../../src/meters/quantities.ts";
import { roleNeeded } from "../../src/serve/api/route.ts";
import { ROUTES, shownPath } from "../../src/serve/api/routes.ts";
import { POINTS } from "../../src/serve/bacnet-ip/points.ts";
import { AREAS, tagsOf } from "../../src/serve/modbus-tcp/areas.ts";
import { GATEWAY_FIELDS, METER_FIELDS } from "../../src/serve/modbus-tcp/fields.ts";

export const OPENAPI_FILE = "docs/reference/openapi.json";
export const PAGES = [
  "README.md",
  ...["docs", "boards"].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
  ),
].filter((name) => name.endsWith(".md"));

const code = (text) => `\`${text}\``;

/** Runs of items that belong in one row. */
function runsOf(items, continues) {
  const runs = [];
  for (const [at, item] of items.entries()) {
    if (at > 0 && continues(items[at - 1], item)) runs.at(-1).push(item);
    else runs.push([item]);
  }
  return runs;
}

function registers(fields) {
  const follows = (a, b) => a.type === b.type && a.unit === b.unit && b.address === a.address + REGISTERS[a.type];
  const rows = runsOf(fields, follows).map((run) => [
    run.map(({ address }) => address).join(", "),
    run[0].type,
    run.map(({ name }) => code(name)).join(", "),
    run[0].unit,
  ]);
  return [["Address", "Type", "Tags", "Unit"], ...rows];
}

/** A row for each counter, with the address of each of its forms. */
function counterRegisters() {
  const tags = [...METER_FIELDS, ...AREAS.flatMap((area) => [...tagsOf(area)])];
  const named = (name) => tags.find((tag) => tag.name === name);
  const counters = QUANTITIES.filter(({ name }) => named(`${name}_whole`) || named(`freeze_${name}`));
  const rows = counters.map(({ name, unit }) => {
    const forms = [name, `${name}_whole`, `freeze_${name}`, `freeze_${name}_whole`].map(named);
    const type = [...new Set([forms[0].type, forms[2]?.type ?? forms[0].type])].join(", frozen ");
    return [
      code(name),
      `${type} ${unit}`.trim(),
      (forms[1] ?? forms[3]).unit,
      ...forms.map((tag) => tag?.address ?? ""),
    ];
  });
  return [["Counter", "Type and unit", "Unit of a pair", "Live", "Live pair", "Frozen", "Frozen pair"], ...rows];
}

function quantities() {
  const served = QUANTITIES.filter(({ kind }) => kind !== "flags");
  const runs = runsOf(served, (a, b) => a.unit === b.unit && a.kind === b.kind);
  return [
    ["Names", "Unit", "Frozen"],
    ...runs.map((run) => [
      run.map(({ name }) => code(name)).join(", "),
      run[0].unit,
      run[0].kind === "billed" ? "Yes" : "",
    ]),
  ];
}

function models() {
  const rows = ALL_MODELS.map(({ id, labels, protocol, everySeconds }) => [
    code(id),
    labels.join(", "),
    code(protocol),
    `${everySeconds} s`,
  ]);
  return [["Model", "Also named", "Bus", "Default period"], ...rows];
}

function controls() {
  const namesOf = (list, kind) =>
    list
      .filter((control) => control.kind === kind)
      .map(({ name, confirm }) => (confirm ? `**${code(name)}**` : code(name)))
      .join(", ");
  const rows = ALL_MODELS.filter((model) => model.controls?.length).map((model) => [
    code(model.id),
    ...["setting", "command", "report"].map((kind) => namesOf(model.controls, kind)),
  ]);
  return [["Model", "Settings", "Commands", "Reports"], ...rows];
}

function routes() {
  const needs = { none: "None", reader: "If reading is locked", admin: "Admin" };
  const { paths } = JSON.parse(readFileSync(OPENAPI_FILE, "utf8"));
  const rows = ROUTES.map(([method, path, , options]) => [
    code(`${method} ${shownPath(path)}`),
    paths[path.replace(/:(\w+)/g, "{$1}")]?.[method.toLowerCase()]?.summary,
    needs[roleNeeded(method, options)],
  ]);
  return [["Route", "Gives or does", "Token"], ...rows];
}

function boards() {
  const rows = BOARDS.map((name) => {
    const { config, include = [] } = manifestOf(name);
    const sizes = partitionsOf(name);
    const kilobytes = (area, share = 1) => `${(share * sizes.find((each) => each.name === area).size) / 1024} KB`;
    const has = (part) => (part ? "Yes" : "No");
    const inputs = Object.keys(config.inputs ?? {}).length;
    return [
      `[${name}](${name}/README.md)`,
      config.wifi ? "Wi-Fi" : "Ethernet",
      config.maxMeters,
      config.maxClients,
      has(config.clockChip),
      inputs,
      has(include.some((path) => path.includes("tls"))),
      has(sizes.some((each) => each.name === "ota_1")),
      kilobytes("config", 0.5),
      kilobytes("ledger"),
    ];
  });
  return [
    [
      "Name",
      "Network",
      "Meters",
      "Clients a server",
      "Clock chip",
      "Pulse inputs",
      "MQTT over TLS",
      "Updates over HTTP",
      "Configuration",
      "Ledger",
    ],
    ...rows,
  ];
}

function bacnetNumbers() {
  const inputs = POINTS.filter(({ type, id }) => type === 0 && id >= 0).map((point) => {
    const forms = POINTS.filter(({ type, id }) => type !== 0 && id === point.id);
    const also = forms.map(({ source }) => (source === "frozen" ? "frozen" : "exact")).join(", ");
    const unit = QUANTITIES[point.id].unit.replace("1", "");
    return { ...point, cells: [`${unit} (${point.units})`.trim(), point.increment || "Any", also] };
  });
  const isAlike = (a, b) =>
    a.cells.join() === b.cells.join() && b.number === a.number + 1 && a.name.slice(0, 6) === b.name.slice(0, 6);
  const rows = runsOf(inputs, isAlike).map((run) => [
    run.map(({ number, name }) => `${number} ${code(name)}`).join(", "),
    ...run[0].cells,
  ]);
  return [["Numbers", "Unit (BACnet's code)", "COV increment", "Also as"], ...rows];
}

export const TABLES = {
  "bacnet-numbers": bacnetNumbers,
  "meter-registers": () => registers(METER_FIELDS),
  "further-registers": () => registers([...tagsOf(AREAS[0])]),
  "counter-registers": counterRegisters,
  "gateway-registers": () => registers(GATEWAY_FIELDS),
  quantities,
  models,
  controls,
  routes,
  boards,
};

/** A page with each table that follows `<!-- generated: NAME -->` made anew from the code. */
export function withFreshTables(page) {
  return page.replace(/(<!-- generated: ([\w-]+) -->\n\n)(\|.*\n)*/g, (_, marker, name) => {
    const [head, ...rows] = TABLES[name]();
    return marker + [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("");
  });
}
