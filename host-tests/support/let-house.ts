import { parseConfig } from "../../src/config/parse.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { MemoryNetwork } from "../../src/simulator/network.ts";
import { checkedLettings } from "../../src/statements/document.ts";
import { billingOf } from "../../src/statements/statements.ts";
import { memoryAreas } from "../../src/storage/areas.ts";
import { books } from "./books.ts";
import { testClock } from "./clock.ts";
import { httpClient } from "./http.ts";

export const NOVEMBER = { from: "2026-11-01", until: "2026-12-01" };
export const EVERY_DAY = Array.from({ length: 31 }, (_, day) => day);
const TOKEN = "a-long-enough-token";

/** Midnight in Berlin, so many days after 1 November 2026. */
export const midnight = (day) => Date.UTC(2026, 9, 31 + day, 23);

/** A gateway's flash with a freeze at each of `days`, of the meters that `metersOn` gives as `books` takes them. */
export function houseFlash(metersOn, days = EVERY_DAY) {
  const { take, flash } = books({ every: days.length > 5 ? "1d" : "1mo", zone: "Europe/Berlin" });
  for (const day of days) take(midnight(day), metersOn(day));
  const areas = memoryAreas();
  return (area) => (area === "ledger" ? flash : areas(area));
}

/** Works statements out over HTTP, as the page does. `present` stands in for the list of the meters that are polled. */
export async function letHouse(metersOn, days = EVERY_DAY, present = undefined) {
  const clock = testClock();
  clock.setWall(midnight(days.at(-1)) + 3_600_000);
  const network = new MemoryNetwork(clock);
  await startGateway(
    parseConfig(Buffer.from(JSON.stringify({ buses: {}, meters: [], timezone: "Europe/Berlin", token: TOKEN }))),
    {
      ...{ clock, listen: network.listen, maxClients: 4, memory: () => ({}), log() {} },
      encode: (text) => Buffer.from(text),
      flash: houseFlash(metersOn, days),
    },
  );
  const http = httpClient({ network, clock });
  async function getJson(path) {
    if (present && path.startsWith("/api/meters")) return { meters: present };
    const { status, json } = await http("GET", path);
    if (status !== 200) throw Object.assign(new Error(json.error), { status });
    return json;
  }
  return {
    correct: (body) => http("POST", "/api/corrections", { body, token: TOKEN }),
    bill: (lettings, period = NOVEMBER, withCharts = false) =>
      billingOf(checkedLettings({ format: 1, ...lettings }), period, {
        getJson,
        timezone: "Europe/Berlin",
        withCharts,
      }),
  };
}
