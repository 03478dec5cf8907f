import { busJson, readBuses } from "../../../config/buses.ts";
import type { BusConfig } from "../../../config/config.ts";
import { JsonReader } from "../../../config/json-reader.ts";
import { TextReader } from "../../../util/text-reader.ts";
import { VERSION } from "../../../util/version.ts";
import type { Parts } from "../../parts.ts";

/** What must be known of a backup before its configuration is read, which a small board may have no room for. */
export interface About {
  name: string;
  /** Undefined on Node. */
  board?: string;
  buses: readonly BusConfig[];
}

export function aboutText({ config, platform }: Parts<"config" | "platform">): string {
  const head = JSON.stringify({ version: VERSION, name: config.name, board: platform.board?.traits.name });
  const buses = config.buses.map(
    (bus) => `${JSON.stringify(bus.name)}:${JSON.stringify({ ...busJson(bus, false), interfaces: undefined })}`,
  );
  return `${head.slice(0, -1)},"buses":{${buses.join(",")}}}`;
}

export function readAbout(bytes: Uint8Array): About {
  const json = new JsonReader(new TextReader(bytes));
  const about: About = { name: "", buses: [] };
  json.object("the backup", (key) => {
    if (key === "name") about.name = json.scalar(key) ?? "";
    else if (key === "board") about.board = json.scalar(key);
    else if (key === "buses") about.buses = readBuses(json);
    else json.skip();
  });
  return about;
}
