import { DocumentStore, type Edition } from "../../../storage/document-store.ts";
import { constant } from "../../../util/constant.ts";
import { stepByStep } from "../../../util/next-turn.ts";
import { HttpError, type HttpRequest, type HttpResponse, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { SavedTenancies } from "../../replies/tenancies.ts";
import type { Route } from "../route.ts";
import { Outline } from "./outline.ts";

type Site = Parts<"flash" | "events">;

const NO_TENANCIES = '{"format":1}';

/** Undefined on a board that was flashed before it had the partition. */
export function tenancyStore(site: Parts<"flash">): DocumentStore | undefined {
  try {
    return new DocumentStore(site.flash("tenancies"));
  } catch {
    return undefined;
  }
}

function requireStore(site: Site): DocumentStore {
  const store = tenancyStore(site);
  if (store) return store;
  throw new HttpError(
    501,
    'this board has no partition "tenancies", and an update cannot add one; flash it once through its serial port',
  );
}

/** With the checksum, a version that was read from one gateway does not pass on its replacement. */
function versionOf(edition: Edition | undefined): string {
  return edition ? `"${edition.sequence}-${edition.crc.toString(16)}"` : '"0"';
}

async function getTenancies(site: Site, { query }: HttpRequest): Promise<HttpResponse> {
  const store = requireStore(site);
  const editions = store.editions();
  const wantsPrevious = query.get("previous") === "true";
  const isLatestLost = editions[0]?.wasReplaced;
  const edition: Edition | undefined = editions[wantsPrevious && !isLatestLost ? 1 : 0];
  if (wantsPrevious && !edition) throw new HttpError(404, "no earlier tenancies are kept");
  if ((isLatestLost && !wantsPrevious) || (edition && !(await stepByStep(store.isWhole(edition))))) {
    const remedy = wantsPrevious ? "" : ", or those before the last change, from /api/tenancies?previous=true";
    throw new HttpError(500, `the stored tenancies are damaged; upload a saved copy${remedy}`);
  }
  return {
    status: 200,
    type: "application/json",
    body: edition ? store.pieces(edition) : [NO_TENANCIES],
    headers: [`ETag: ${versionOf(edition)}`],
  };
}

/** The router lets one upload run at a time, so the version cannot change between the check and the commit. */
async function putTenancies(site: Site, request: HttpRequest): Promise<HttpResponse> {
  const store = requireStore(site);
  const { bodyLength } = request;
  const read = request.headers["if-match"];
  if (read && read !== "*" && !read.includes(versionOf(store.editions()[0]))) {
    throw new HttpError(412, "someone else has changed the tenancies since you read them; nothing was saved");
  }
  if (bodyLength > store.capacity) {
    throw new HttpError(
      413,
      `the tenancies have ${bodyLength} bytes, and there is room for ${store.capacity}; save a copy, then remove old ones`,
    );
  }
  const draft = await stepByStep(store.draft(bodyLength));
  const outline = new Outline();
  await request.receive((bytes) => {
    outline.feed(bytes);
    draft.write(bytes);
  });
  outline.end();
  draft.commit();
  site.events.addRoutine("the tenancies or prices were changed");
  const version = versionOf(store.editions()[0]);
  const saved: SavedTenancies = { version, bytes: bodyLength, room: store.capacity };
  return { ...jsonOf(saved), headers: [`ETag: ${version}`] };
}

export const TENANCY_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["GET", "/api/tenancies", getTenancies],
  ["PUT", "/api/tenancies", putTenancies, { takesUpload: true }],
]);
