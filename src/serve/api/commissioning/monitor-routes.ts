import { describeFrame } from "../../../commissioning/monitor/describe.ts";
import type { Frame, Recorder } from "../../../commissioning/monitor/recorder.ts";
import { Watch } from "../../../commissioning/monitor/watch.ts";
import type { Bus } from "../../../live/polling/bus.ts";
import { describeSettings } from "../../../platform/serial.ts";
import { toHex } from "../../../util/bytes.ts";
import { constant } from "../../../util/constant.ts";
import { isoTime } from "../../formats/formats.ts";
import { HttpError, type HttpRequest, type HttpResponse, json } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type * as Reply from "../../replies/commissioning.ts";
import type { Route } from "../route.ts";

type Site = Parts<"buses" | "platform">;

const BOARD_BUFFER_BYTES = 3072;
const HOST_BUFFER_BYTES = 32_768;

function frameJson({ config, reader }: Bus, frame: Frame): string {
  const { clock } = reader.line;
  const wallMs = clock.wallMs();
  return JSON.stringify({
    n: frame.number,
    time: isoTime(wallMs === undefined ? undefined : wallMs - clock.monotonicMs() + frame.atMs),
    ms: Math.round(frame.atMs),
    direction: frame.direction,
    line: describeSettings(frame.line),
    hex: (toHex(frame.bytes) + " **".repeat(frame.hiddenBytes)).trim(),
    ...describeFrame(config.protocol, frame),
  } satisfies Reply.Frame);
}

/** Frames may be dropped while the reply is being sent, so those that were lost are counted last. */
function* framesJson(bus: Bus, recorder: Recorder, after: number): Generator<string> {
  const { last } = recorder;
  let given = 0;
  yield '{"frames":[';
  for (let number = Math.max(after + 1, recorder.first); number <= last; number++) {
    const frame = recorder.get(number);
    if (frame) yield (given++ > 0 ? "," : "") + frameJson(bus, frame);
    yield "";
  }
  yield `],"last":${last},"lost":${last - after - given}}`;
}

function frames({ buses, platform }: Site, { params: [name], query }: HttpRequest): HttpResponse {
  const bus = buses.find(({ config }) => config.name.toLowerCase() === name.toLowerCase());
  if (!bus) throw new HttpError(404, `there is no bus "${name}"; /api/status lists them`);
  const after = Number(query.get("after") ?? 0);
  if (!Number.isSafeInteger(after) || after < 0)
    throw new HttpError(400, 'after must be the "last" of an earlier reply');
  const { recorder } = Watch.of(bus, platform.board ? BOARD_BUFFER_BYTES : HOST_BUFFER_BYTES);
  // A number from the future is one of an earlier recording.
  return json(framesJson(bus, recorder, after > recorder.last ? 0 : after));
}

export const MONITOR_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["GET", "/api/buses/:name/frames", frames],
]);
