import { type Config, type MeterConfig, ownModels } from "../../config/config.ts";
import { JsonReader } from "../../config/json-reader.ts";
import { textsOf } from "../../config/meter-list.ts";
import { checkUnique, METER_JSON_KEYS, METER_KEYS, readMeter, reused } from "../../config/meters.ts";
import { Section } from "../../config/section.ts";
import { InputError } from "../../util/errors.ts";
import { type ByteSource, TextReader } from "../../util/text-reader.ts";
import type { Offer } from "./offers.ts";

/** An entry that is configured just so already is passed over. */
function append(meters: MeterConfig[], section: Section, config: Config): void {
  const meter = reused(readMeter(section, config.buses, ownModels(config)), config.meters);
  if (config.meters.includes(meter)) return;
  checkUnique(section, meter, meters);
  meters.push(meter);
}

/** The configuration with every new meter of a known model. */
export function withOffers(config: Config, offers: Iterable<Offer>): Config {
  const meters = [...config.meters];
  for (const { status, entry } of offers) {
    if (status === "new" && entry)
      append(meters, new Section({ line: 1, texts: textsOf(entry) }, entry.id, METER_KEYS), config);
  }
  if (meters.length === config.meters.length)
    throw new InputError("the scan has found no new meter of a known model");
  return { ...config, meters };
}

/** The configuration with the meters of a file `{ "meters": [...] }`, such as `metergate scan --json` prints. */
export function withEntries(config: Config, file: ByteSource): Config {
  const meters = [...config.meters];
  const json = new JsonReader(new TextReader(file));
  const body = new Section(json, "body", ["meters"], () => {
    let index = 0;
    json.array("meters", () => append(meters, new Section(json, `meters[${index++}]`, METER_JSON_KEYS), config));
    return true;
  });
  json.end();
  if (meters.length === config.meters.length)
    body.fail("meters", "none is new; with no body, all that the scan has found are adopted");
  return { ...config, meters };
}
