import { NUMBERS_PER_UNIT } from "../../bacnet-ip/numbers.ts";
import { POINTS, placesOf } from "../../bacnet-ip/points.ts";
import { deviceName } from "../../bacnet-ip/service.ts";
import { HttpError, type HttpResponse, json } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { BacnetMeter, BacnetPoint } from "../../replies/bacnet-ip.ts";

type Site = Parts<"config" | "meters">;

function* pointsJson({ config, meters }: Site, device: number): Generator<string> {
  yield `{"device":${device},"deviceName":${JSON.stringify(deviceName(config.name, device))},"points":[`;
  for (let place = 0; place < POINTS.length; place++) {
    const { type, number, name, units } = POINTS[place];
    yield `${place > 0 ? "," : ""}${JSON.stringify({ type, number, name, units } satisfies BacnetPoint)}`;
  }
  yield '],"meters":[';
  for (let row = 0; row < meters.length; row++) {
    yield "";
    const meter = meters[row];
    const { id, name, unit } = meter.config;
    const points = Array.from(placesOf(meter));
    const entry: BacnetMeter = {
      id,
      name,
      base: NUMBERS_PER_UNIT * unit,
      known: meter.layout !== undefined,
      points,
    };
    yield `${row > 0 ? "," : ""}${JSON.stringify(entry)}`;
  }
  yield "]}";
}

export function bacnetPointsResponse(site: Site): HttpResponse {
  const { bacnetIp } = site.config;
  if (!bacnetIp) throw new HttpError(404, "BACnet/IP is off");
  return json(pointsJson(site, bacnetIp.device));
}
