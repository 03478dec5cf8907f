import { changeConfig } from "../../actions/change.ts";
import type { BusEntry, Config, Session } from "../../client/shapes.ts";
import { loadConfig } from "../../client/site.ts";
import { counted } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { choicesOf, labelled } from "../../parts/field.tsx";
import { type Fields, Form } from "../../parts/form.tsx";
import { confirmed, openDialog } from "../../parts/overlays.tsx";
import { isModbusTcp, lineFields, PROTOCOLS } from "./line-fields.ts";
import { channelFields, type TypedChannel, withXif } from "./lon-fields.ts";
import { dropMeters } from "./meter-entries.ts";

type Typed = BusEntry & TypedChannel & { name?: string };

function freeName({ buses }: Config, { protocol }: Partial<Typed>): string {
  const stem = protocol === "modbus" ? "rs485" : (protocol ?? "bus");
  let name = stem;
  for (let number = 2; name in buses; number++) name = `${stem}-${number}`;
  return name;
}

function portHelp({ protocol }: Partial<Typed>, boardPorts?: readonly string[]): string {
  const own = boardPorts?.join(", ") ?? "A serial device such as /dev/ttyUSB0";
  return `${own}, ${protocol === "modbus" ? "modbus-tcp://host for Modbus TCP, " : ""}or tcp://host:port for a serial server.`;
}

function store(config: Config, oldName: string | undefined, { name = oldName, ...bus }: Typed): void {
  const newName = name ?? freeName(config, bus);
  if (newName !== oldName && Object.hasOwn(config.buses, newName)) {
    throw new Error(`There is a bus "${newName}" already.`);
  }
  const entries = Object.entries(config.buses);
  const place = entries.findIndex(([each]) => each === oldName);
  entries[place < 0 ? entries.length : place] = [newName, bus];
  config.buses = Object.fromEntries(entries);
  for (const user of [...config.meters, ...(config.passThrough ?? [])])
    if (user.bus === oldName) user.bus = newName;
}

async function remove(config: Config, name: string): Promise<void> {
  const meters = counted(config.meters.filter(({ bus }) => bus === name).length, "meter");
  await confirmed(`Remove ${name}?`, `Its ${meters} will be removed too. Stored freezes are kept.`, "Remove");
  await changeConfig((latest) => {
    delete latest.buses[name];
    dropMeters(latest, ({ bus }) => bus === name);
    latest.passThrough = latest.passThrough?.filter(({ bus }) => bus !== name);
  }, "Removed.");
}

/** Edits the bus `name`, or adds one that starts as `preset`. */
export async function editBus({ board, ports }: Session, name?: string, preset?: BusEntry): Promise<boolean> {
  const config = await loadConfig();
  if (name && !Object.hasOwn(config.buses, name)) throw new Error(`Bus "${name}" has been removed meanwhile.`);
  const fields = (bus: Partial<Typed>): Fields => [
    { name: "protocol", label: "Protocol", choices: labelled(PROTOCOLS), disabled: !!name },
    { name: "name", label: "Name", placeholder: name ?? freeName(config, bus) },
    ...(bus.protocol === "lon" ? channelFields(bus, !!name) : []),
    bus.protocol !== "pulse" &&
      bus.protocol !== "lon" && {
        name: "port",
        label: "Port",
        required: true,
        wide: true,
        ...(board && bus.protocol === "bacnet"
          ? { choices: choicesOf(board.ports) }
          : { suggestions: board?.ports ?? ports, help: portHelp(bus, board?.ports) }),
      },
    ...lineFields(bus.protocol, "The usual"),
  ];
  const moreFields = ({ protocol, port = "" }: Partial<Typed>): Fields => [
    protocol !== "pulse" && {
      name: "timeout",
      label: "Reply time-out",
      unit: "ms",
      type: "number",
      placeholder: "The protocol's",
    },
    ...(protocol === "bacnet"
      ? ([
          { name: "mac", label: "The gateway's MAC", type: "number", min: 0, max: 127, placeholder: "0" },
          { name: "maxMaster", label: "Highest master", type: "number", min: 0, max: 127, placeholder: "127" },
          { name: "device", label: "Device instance", type: "number", placeholder: "4194000 + MAC" },
        ] as const)
      : []),
    protocol === "modbus" &&
      !board &&
      !port.includes("://") && {
        name: "rts",
        label: "Direction by RTS",
        choices: labelled({ on: "RTS on while sending", off: "RTS off while sending" }),
        placeholder: "The adapter switches itself",
      },
    protocol === "modbus" &&
      !isModbusTcp({ port }) && {
        name: "broadcast",
        label: "Broadcast the freeze countdown",
        type: "switch",
        help: "Turn this off if the pair also has devices other than IE38MD and iEM3000 meters.",
      },
  ];
  const initial: Partial<Typed> = {
    protocol: "modbus",
    broadcast: true,
    ...preset,
    ...(name && { name, ...config.buses[name] }),
  };
  return openDialog(name ? `Bus ${name}` : "Add a bus", (done, cancel) => (
    <Form<Typed>
      {...{ initial, fields, moreFields }}
      onCancel={cancel}
      onSubmit={async (typed) => {
        const entry = await withXif(typed, initial.interfaces);
        await changeConfig((latest) => store(latest, name, entry)).then(done);
      }}
      extra={name && <Button onClick={() => remove(config, name).then(done)}>Remove</Button>}
    />
  ));
}
