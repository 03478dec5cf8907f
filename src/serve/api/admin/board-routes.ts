import type { Board } from "../../../platform/board.ts";
import { EARLIEST_WALL_MS } from "../../../platform/clock.ts";
import { constant } from "../../../util/constant.ts";
import { isoTime } from "../../formats/formats.ts";
import { HttpError, type HttpRequest, type HttpResponse, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import { bodySection } from "../bodies.ts";
import type { Route } from "../route.ts";

type Site = Parts<"platform" | "events">;

const LATEST_WALL_MS = Date.UTC(2100, 0, 1);

function boardOf({ platform }: Site): Board {
  if (!platform.board) throw new HttpError(501, "only a board does this; here it is the operating system's job");
  return platform.board;
}

function setClock(site: Site, request: HttpRequest): HttpResponse {
  const board = boardOf(site);
  const body = bodySection(request, ["time"]);
  const text = body.text("time") ?? body.missing("time");
  const hasZone = text.includes("T") && (text.endsWith("Z") || "+-".includes(text[text.length - 6]));
  const timeMs = hasZone ? Date.parse(text) : Number.NaN;
  if (!(timeMs >= EARLIEST_WALL_MS && timeMs < LATEST_WALL_MS)) {
    body.fail("time", `"${text}" is not a time from 2025 to 2099 with its zone, such as 2026-11-01T06:00:00Z`);
  }
  board.setClock(timeMs);
  return jsonOf({ time: isoTime(timeMs) });
}

function restart(site: Site): HttpResponse {
  boardOf(site).restart();
  site.events.add("a restart was asked for");
  return jsonOf({ restarting: true }, 202);
}

async function updateFirmware(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const board = boardOf(site);
  // The spare slot holds the image to go back to.
  if (board.isOnTrial) throw new HttpError(409, "the running firmware is still on trial; try again in two minutes");
  const update = board.beginUpdate(request.bodyLength);
  try {
    await request.receive((bytes) => update.write(bytes));
    update.complete();
  } finally {
    update.close();
  }
  site.events.add(`a firmware image of ${request.bodyLength} bytes was taken, to be tried after a restart`);
  board.restart();
  return jsonOf({ restarting: true });
}

export const BOARD_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["PUT", "/api/clock", setClock],
  ["POST", "/api/restart", restart],
  ["PUT", "/api/firmware", updateFirmware, { takesUpload: true }],
]);
