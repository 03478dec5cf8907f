import { interfaceText, programOf } from "../../../protocols/lon/interface.ts";
import { MAX_XIF_BYTES, parseXif } from "../../../protocols/lon/xif.ts";
import { messageOf } from "../../../util/errors.ts";
import type { BusEntry, MeterEntry } from "../../client/shapes.ts";
import type { Fields } from "../../parts/form.tsx";

export interface TypedChannel {
  xif?: File;
  dropsXifs?: boolean;
}

const SUBNET = { name: "subnet", type: "number", min: 1, max: 255 } as const;
const NODE = { name: "node", type: "number", min: 1, max: 127 } as const;

export function channelFields({ server, peers, interfaces = [] }: Partial<BusEntry>, exists: boolean): Fields {
  return [
    {
      name: "port",
      label: "The gateway's IP address",
      required: true,
      wide: true,
      placeholder: "192.168.1.20:1628",
      help: "As it is entered in the IP-852 channel. It must not change.",
    },
    { name: "server", label: "Configuration server", placeholder: "192.168.1.5:1629", required: !peers?.length },
    { name: "peers", label: "Or the routers", type: "list", placeholder: "With commas", required: !server },
    { name: "domain", label: "Domain ID", required: true, help: 'In hex, or "none" for length 0.' },
    {
      name: "secret",
      label: "Shared secret",
      type: "password",
      autocomplete: "off",
      placeholder: exists ? "Unchanged" : "None",
      help: '32 hex digits, or "none".',
    },
    { ...SUBNET, label: "The gateway's subnet", required: true, help: "That of the IP channel." },
    { ...NODE, label: "The gateway's node", required: true, help: "One that no device has." },
    {
      name: "xif",
      label: "XIF file",
      type: "file",
      wide: true,
      help: "Only for a meter that does not tell the names of its variables.",
    },
    interfaces.length > 0 && {
      name: "dropsXifs",
      label: "Remove the stored XIF files",
      type: "switch",
      help: `Of the programs ${interfaces.map(programOf).join(", ")}.`,
    },
  ];
}

async function boiledDown(file: File): Promise<string> {
  const bytes = new Uint8Array(await file.slice(0, MAX_XIF_BYTES + 1).arrayBuffer());
  try {
    return interfaceText(parseXif(bytes));
  } catch (error) {
    throw new Error(`${file.name}: ${messageOf(error)}`);
  }
}

/** A chosen file is added to the `stored` ones, or replaces that of its program. */
export async function withXif(
  { xif, dropsXifs, ...bus }: BusEntry & TypedChannel,
  stored: string[] = [],
): Promise<BusEntry> {
  const added = xif ? [await boiledDown(xif)] : [];
  const kept = dropsXifs ? [] : stored.filter((text) => !added.map(programOf).includes(programOf(text)));
  return bus.protocol === "lon" ? { ...bus, interfaces: [...kept, ...added] } : bus;
}

export function nodeFields({ neuron, subnet, node }: Partial<MeterEntry>): Fields {
  return [
    {
      name: "neuron",
      label: "Neuron ID",
      required: !subnet && !node,
      wide: true,
      help: "12 hex digits, from the meter's label.",
    },
    { ...SUBNET, label: "Or subnet", required: !neuron && !!node },
    { ...NODE, label: "And node", required: !neuron && !!subnet },
  ];
}
