import type { BacnetPoints } from "../../serve/replies/bacnet-ip.ts";

// The BACnet Interest Group Europe's Engineering Data Exchange file, in layout 2.3.

const DEVICE = 8;
const MANDATORY = ["keyname", "device obj.-instance", "object-name", "object-type", "object-instance"];
const OPTIONAL = [
  "description",
  "present-value-default",
  "min-present-value",
  "max-present-value",
  "settable",
  "supports COV",
  "hi-limit",
  "low-limit",
  "state-text-reference",
  "unit-code",
  "vendor-specific-address",
];

/** A spreadsheet would run a cell that opens with one of the first signs, and an importer skips a row that opens with #. */
function cell(value: string | number): string {
  const text = String(value)
    .replace(/[\r\n\t]+/g, " ")
    .replace(/^[=+\-@#]/, "'$&");
  return /[;"]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `date` is as in "2026-12-20". */
export function edeText(
  { device, deviceName, points, meters }: BacnetPoints,
  project: string,
  date: string,
): string {
  const row = (name: string, type: number, instance: number, description: string, units?: number) => {
    const [settable, cov] = units === undefined ? ["", ""] : ["N", "Y"];
    const cells = [
      name,
      device,
      name,
      type,
      instance,
      description,
      "",
      "",
      "",
      settable,
      cov,
      "",
      "",
      "",
      units ?? "",
      "",
    ];
    return cells.map(cell).join(";");
  };
  const objects = meters.flatMap((meter) =>
    meter.points.map((place) => {
      const { type, number, name, units } = points[place];
      return row(`${meter.id}.${name}`, type, meter.base + number, `${meter.name ?? meter.id}: ${name}`, units);
    }),
  );
  return [
    "#Engineering-Data-Exchange - B.I.G.-EU",
    `PROJECT_NAME;${cell(project)}`,
    "VERSION_OF_REFERENCEFILE;1",
    `TIMESTAMP_OF_LAST_CHANGE;${date}`,
    "AUTHOR_OF_LAST_CHANGE;metergate",
    "VERSION_OF_LAYOUT;2.3",
    `#${[...MANDATORY.map(() => "mandatory"), ...OPTIONAL.map(() => "optional")].join(";")}`,
    `# ${[...MANDATORY, ...OPTIONAL].join(";")}`,
    row(deviceName, DEVICE, device, ""),
    ...objects,
    "",
  ].join("\r\n");
}
