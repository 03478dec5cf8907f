const TOKEN = "a-long-secret";
const PROFILE = {
  registers: [{ register: 0x48, function: 4, type: "f32", scale: 1000, value: "energy_import" }],
};

/** The site whose files and replies are in `fixtures/release-0.1.0.json.gz`, as arguments for `rig`. */
export const RELEASED_METERS = [
  { model: "iem3x55" },
  { model: "ie38md", parent: "m1", name: "Müller" },
  { model: "le03mb-ct", secondary: "12345678" },
  { model: "iem3x35" },
  { model: "ie38mm" },
  { model: "mbus" },
  // This id has since become that of a built-in profile.
  { model: "sdm630", bus: "rs485" },
  { model: "pulse", bus: "s0", input: "di1", pulses: 1000, start: 52_000 },
].map((meter) => ({ every: 30, ...meter }));

export const RELEASED_SITE = {
  name: "Panel",
  token: TOKEN,
  buses: { s0: { protocol: "pulse" } },
  profiles: { sdm630: PROFILE },
  mqtt: { url: "mqtt://broker" },
  timezone: "Europe/Berlin",
  freeze: { every: "1m" },
};

const JSON_PATHS =
  "meters models profiles freezes freezes/latest freezes/times consumption status session config scan";
const CSV_PATHS = "meter-list freezes consumption modbus-map";

function* membersOf(value, path) {
  if (Array.isArray(value)) for (const item of value) yield* membersOf(item, `${path}[${item?.id ?? ""}]`);
  else if (value && typeof value === "object")
    for (const [key, member] of Object.entries(value)) yield* membersOf(member, `${path}.${key}`);
  else if (value !== null) yield `${path}: ${typeof value}`;
}

/** What programs can rely on, a fact a line: routes, members and their types, columns, tags, metrics and topics. */
export async function outwardFacts(http, broker) {
  const get = (path) => http("GET", path, { token: TOKEN });
  const facts = [...(await get("/")).json.routes];
  for (const path of JSON_PATHS.split(" ")) facts.push(...membersOf((await get(`/api/${path}`)).json, path));
  for (const path of CSV_PATHS.split(" ")) {
    const [headings, ...rows] = (await get(`/api/${path}.csv`)).text.trim().split("\r\n");
    facts.push(...headings.split(",").map((heading, at) => `${path}.csv column ${at}: ${heading}`));
    if (path === "modbus-map") facts.push(...rows);
  }
  const metrics = (await get("/metrics")).text.split("\n");
  facts.push(...metrics.filter((line) => line.startsWith("# TYPE")));
  facts.push(
    ...metrics.filter((line) => /^\w/.test(line)).map((line) => line.replace(/ \S+$|version="[^"]*"/g, "")),
  );
  for (const { topic, payload, delivery } of broker.messages) {
    const json = payload.startsWith("{") ? JSON.parse(payload) : {};
    facts.push(`${topic} is ${delivery}`, ...membersOf(json, topic));
    if (json.unique_id) facts.push(`${topic}: ${json.unique_id} ${json.state_topic} ${json.unit_of_measurement}`);
  }
  return [...new Set(facts)];
}
