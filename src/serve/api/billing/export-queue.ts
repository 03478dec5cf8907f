import { sleep } from "../../../platform/clock.ts";
import { HttpError, type HttpResponse } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { Handler } from "../route.ts";

type Site = Parts<"freezer" | "platform">;

/** Longer than a client may stall, so that only a reply which was never begun runs into it. */
const LEASE_MS = 12_000;
const RETRY_MS = 100;
const MAX_WAIT_MS = 20_000;

/** The body renews the lease with each piece, and gives it up when it ends or is abandoned. */
function leased({ freezer, platform }: Site, response: HttpResponse): HttpResponse {
  const { ledger } = freezer.history;
  const pieces = response.body[Symbol.iterator]();
  let isOver = false;
  const end = (): IteratorReturnResult<undefined> => {
    if (!isOver) ledger.leasedUntilMs = 0;
    isOver = true;
    return { done: true, value: undefined };
  };
  const next = (): IteratorResult<string | Uint8Array> => {
    const piece = pieces.next();
    if (piece.done) return end();
    ledger.leasedUntilMs = platform.clock.monotonicMs() + LEASE_MS;
    return piece;
  };
  return { ...response, body: { [Symbol.iterator]: () => ({ next, return: end }) } };
}

/** A board's heap has room for one reader or writer of the ledger, so there the others wait. */
export function oneAtATime<S extends Site>(handle: Handler<S>): Handler<S> {
  return async (site, request) => {
    const { clock, board } = site.platform;
    const { ledger } = site.freezer.history;
    if (!board) return handle(site, request);
    const isBusy = (): boolean => clock.monotonicMs() < ledger.leasedUntilMs || site.freezer.isStoring;
    for (let waitedMs = 0; isBusy(); waitedMs += RETRY_MS) {
      if (waitedMs === MAX_WAIT_MS)
        throw new HttpError(
          503,
          "another export, or the storing of a freeze, is under way; try again when it has ended",
        );
      await sleep(clock, RETRY_MS);
    }
    ledger.leasedUntilMs = clock.monotonicMs() + LEASE_MS;
    let isStreaming = false;
    try {
      const response = await handle(site, request);
      isStreaming = request.method !== "HEAD";
      return leased(site, response);
    } finally {
      if (!isStreaming) ledger.leasedUntilMs = 0;
    }
  };
}
