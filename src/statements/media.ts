import type { Report } from "../serve/replies/billing.ts";
import type { MeterList } from "../serve/replies/meters.ts";
import type { Basis, Line } from "./charges.ts";
import { wholeOf } from "./counters.ts";
import { type GetJson, meterIn } from "./gateway-reports.ts";
import { doubt, type Remark } from "./remarks.ts";

/** What each meter's volume is of, by its id. Undefined for one that has not answered since the gateway started. */
type Media = ReadonlyMap<string, string | undefined>;

export async function mediaOf(site: Report | undefined, getJson: GetJson): Promise<Media> {
  const volumes = (site?.meters ?? []).filter(
    ({ counters }) => counters.volume && !counters.heat_energy && !counters.cooling_energy,
  );
  if (volumes.length < 2) return new Map();
  const { meters } = await getJson<MeterList>("/api/meters?values=volume");
  return new Map(
    volumes.map(({ id, closing }) => {
      // It may have got another id since the period.
      const now =
        meters.find((own) => own.id === id) ?? meters.find(({ serial }) => serial && serial === closing.serial);
      return [id, now?.medium ?? (now?.age === null ? undefined : "water")];
    }),
  );
}

/** The price for all volumes does not say what it is for. Among several media, it holds once only water is left to it. */
export function mediumRemarks(
  { site, prices }: Basis,
  media: Media,
  { meter = "", counter = "", from }: Line,
): Remark[] {
  if (wholeOf(counter) !== "volume" || new Set(media.values()).size < 2) return [];
  const price = prices.findOrInherit(counter, meter, from);
  if (!price || price.meter) return [];
  const isInDoubt =
    media.get(meterIn(site, meter)?.id ?? meter) !== "water" ||
    [...media].some(([id, medium]) => medium && medium !== "water" && !prices.find("volume", [id], from)?.meter);
  return isInDoubt ? [doubt("medium", "Gas and water may be mixed up: each gas meter needs its own price.")] : [];
}
