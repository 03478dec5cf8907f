import { FloorPlan, TooLarge } from "../../../billing/ledger/floor-plan.ts";
import { Refill } from "../../../billing/ledger/refill.ts";
import { constant } from "../../../util/constant.ts";
import { InputError, messageOf } from "../../../util/errors.ts";
import type { Steps } from "../../../util/steps.ts";
import { HttpError, type HttpRequest, type HttpResponse, jsonOf } from "../../http/message.ts";
import type { RestoreProgress } from "../../replies/backup.ts";
import { oneAtATime } from "../billing/export-queue.ts";
import type { Route } from "../route.ts";
import { tenancyStore } from "../tenancies/routes.ts";
import { Check } from "./check.ts";
import { backup } from "./download.ts";
import { factsOf, leavesOut } from "./facts.ts";
import { BlockDamaged } from "./file.ts";
import { chosenPorts } from "./fitting.ts";
import { Restore, type RestoreSite } from "./restore.ts";
import type { Restores } from "./restores.ts";

export type BackupSite = RestoreSite & { readonly restores: Restores };

/** The largest ledger, and room for the rest. */
const MAX_FILE_BYTES = 513 * 1024 * 1024;
/** Closing on a client that still sends would hide the reply from it. A longer body is not waited for. */
const MAX_DRAINED_BYTES = 1024 * 1024;

interface Piece {
  readonly at: number;
  readonly size: number;
}

function pieceOf({ query, bodyLength }: HttpRequest): Piece {
  const [at, size] = [Number(query.get("at") ?? 0), Number(query.get("size") ?? bodyLength)];
  if (!Number.isSafeInteger(at) || !Number.isSafeInteger(size) || at < 0 || at + bodyLength > size)
    throw new InputError("at and size must be whole numbers, and the piece must lie within the file");
  if (size === 0) throw new InputError("the file is empty");
  if (size > MAX_FILE_BYTES) throw new HttpError(413, "the file is larger than any backup");
  return { at, size };
}

function isSet({ query }: HttpRequest, name: string): boolean {
  const value = query.get(name) ?? "false";
  if (value !== "true" && value !== "false") throw new InputError(`${name} is true or false`);
  return value === "true";
}

function refuseWhileWriting({ restores }: BackupSite): void {
  if (restores.isWriting)
    throw new HttpError(409, "a backup is being restored; if that was broken off, try again in half a minute");
}

function checkFor(site: BackupSite, { at, size }: Piece): Check {
  const { pass } = site.restores;
  refuseWhileWriting(site);
  if (at > 0 && pass instanceof Check) return pass;
  if (at > 0) throw new HttpError(409, "no check is under way; send the file from its start");
  return new Check(size, {
    segmentBytes: site.freezer.history.ledger.pool.segmentBytes,
    meters: site.platform.board?.traits.maxMeters ?? Infinity,
    configBytes: site.flash("upload").size,
    tenancyBytes: tenancyStore(site)?.capacity ?? 0,
  });
}

function restoreFor(site: BackupSite, { at }: Piece, request: HttpRequest): Restore {
  const { pass } = site.restores;
  if (pass instanceof Restore) return pass;
  if (at > 0) throw new HttpError(409, "no restore is under way; see the event log, and if need be begin again");
  if (!pass?.isDone) throw new HttpError(409, "the file must be checked first, with POST /api/restore");
  const lack = !isSet(request, "thin") && leavesOut(pass);
  if (lack) throw new HttpError(413, `${lack}; to agree, restore with "thin"`);
  const ports = isSet(request, "keepConfig")
    ? undefined
    : chosenPorts(site, pass.about, request.query.get("ports"));
  return new Restore(site, pass, { mayOverwrite: isSet(request, "overwrite"), ports });
}

/** Says what the failure has left behind. */
function failureOf(site: BackupSite, pass: Check | Restore, error: unknown): HttpError {
  const cause = messageOf(error);
  if (pass instanceof Restore && pass.hasBegun) {
    site.events.add(`the restore was broken off: ${cause}`);
    return new HttpError(500, `the restore was broken off: ${cause}; restore the backup again`);
  }
  if (error instanceof TooLarge) return new HttpError(413, `the backup is too large for this gateway: ${cause}`);
  return error instanceof HttpError ? error : new HttpError(error instanceof InputError ? 400 : 500, cause);
}

/** What the pass has had already is passed over, so a piece whose reply was lost can be sent again. */
async function feed(
  site: BackupSite,
  pass: Check | Restore,
  { at, size }: Piece,
  request: HttpRequest,
): Promise<void> {
  const { reader } = pass;
  if (size !== reader.size) throw new HttpError(409, `the file that was sent before had ${reader.size} bytes`);
  if (at > reader.position) throw new HttpError(409, `the next piece begins at byte ${reader.position}`);
  let kept: Check | Restore | undefined = pass;
  const fail = (error: unknown): never => {
    // The file has passed its check, so this block was spoilt on its way.
    if (pass instanceof Restore && error instanceof BlockDamaged)
      throw new HttpError(422, `${error.message}, although it passed the check; send this piece again`);
    kept = pass instanceof Restore ? pass.check : undefined;
    throw failureOf(site, pass, error);
  };
  let position = at;
  site.restores.hold(pass);
  try {
    await request.receive((bytes) => {
      const known = reader.position - position;
      position += bytes.length;
      return known < bytes.length ? pass.take(bytes.subarray(known)).catch(fail) : undefined;
    });
  } finally {
    site.restores.holdAWhile(pass instanceof Restore && pass.isDone ? undefined : kept, site.platform.clock);
  }
}

async function takePiece(site: BackupSite, request: HttpRequest): Promise<HttpResponse> {
  try {
    const piece = pieceOf(request);
    const pass = request.method === "PUT" ? restoreFor(site, piece, request) : checkFor(site, piece);
    await feed(site, pass, piece, request);
    const received = pass.reader.position;
    if (!pass.isDone) return jsonOf<RestoreProgress>({ received });
    const facts =
      pass instanceof Restore ? { ...factsOf(site, pass.check), overwrites: null } : factsOf(site, pass);
    return jsonOf<RestoreProgress>({ received, backup: facts });
  } catch (error) {
    const hasStalled = error instanceof HttpError && error.status === 408;
    if (request.bodyLength <= MAX_DRAINED_BYTES && !hasStalled) await request.receive(() => {}).catch(() => {});
    throw error;
  }
}

async function giveUp(site: BackupSite): Promise<HttpResponse> {
  refuseWhileWriting(site);
  const { ledger } = site.freezer.history;
  if (ledger.pool.marked === undefined) throw new HttpError(409, "no restore was broken off, so the ledger stays");
  const refill = new Refill(ledger, new FloorPlan(ledger.pool.segmentBytes));
  function* empty(): Steps {
    yield* refill.begin();
    yield* refill.commit();
  }
  await site.reopen(empty());
  site.events.add("a restore was given up, and the ledger starts empty");
  return jsonOf({ emptied: true });
}

export const BACKUP_ROUTES: readonly Route<BackupSite>[] = constant<Route<BackupSite>[]>([
  ["GET", "/api/backup", oneAtATime(backup)],
  ["POST", "/api/restore", takePiece, { takesUpload: true }],
  ["PUT", "/api/restore", takePiece, { takesUpload: true }],
  // As an upload, it cannot run beside a piece.
  ["DELETE", "/api/restore", giveUp, { takesUpload: true }],
]);
