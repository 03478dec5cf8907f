import { FreezeRefused } from "../../billing/freezing/freezer.ts";
import { BusFault } from "../../protocols/line/fault.ts";
import { InputError } from "../../util/errors.ts";
import { decoded, HttpError, type HttpRequest, type HttpResponse } from "../http/message.ts";
import { type Access, refuseOtherSites } from "./access.ts";
import { limitBody, MAX_BODY_BYTES, receiveWhole } from "./bodies.ts";
import { type Editable, guarded } from "./config-version.ts";
import { type Handler, type Route, roleNeeded } from "./route.ts";

const MAX_PATH_PARTS = 12;

/** What the pattern's `:name` parts stand for, if the path fits. With `openEnded`, a last one takes all the rest. */
function match(pattern: string, path: string, openEnded: boolean): string[] | undefined {
  const firstParam = pattern.indexOf(":");
  if (firstParam < 0) return pattern === path ? [] : undefined;
  if (!path.startsWith(pattern.slice(0, firstParam))) return undefined;
  const wanted = pattern.split("/");
  const parts = path.split("/", MAX_PATH_PARTS);
  if (openEnded) parts.push(parts.splice(wanted.length - 1).join("/"));
  const fits = parts.length === wanted.length && wanted.every((part, at) => part[0] === ":" || part === parts[at]);
  return fits ? parts.filter((_, at) => wanted[at][0] === ":") : undefined;
}

function rethrow(error: unknown): never {
  if (error instanceof InputError) throw new HttpError(400, error.message);
  if (error instanceof FreezeRefused) throw new HttpError(409, error.message);
  if (error instanceof BusFault) throw new HttpError(error.kind === "port" ? 503 : 502, error.message);
  throw error;
}

/** Finds a request's route, checks its access and size, and turns the handler's faults into statuses. */
export class Router<
  Site extends Editable & { readonly access: Access; readonly restores: { isWriting: boolean } },
> {
  private isUploading = false;

  constructor(
    private readonly site: Site,
    private readonly routes: readonly Route<Site>[],
  ) {}

  answer(request: HttpRequest): HttpResponse | Promise<HttpResponse> {
    const [method, path, own, options] = this.routeOf(request);
    const handle = method !== "GET" && request.headers["if-match"] ? guarded(own) : own;
    if (!options?.takesUpload) limitBody(request, MAX_BODY_BYTES);
    if (method !== "GET") refuseOtherSites(request);
    this.site.access.require(request, roleNeeded(method, options));
    if (options?.takesUpload) return this.upload(path, handle, request);
    if (request.bodyLength > 0 && method !== "GET")
      return receiveWhole(request)
        .then(() => handle(this.site, request))
        .catch(rethrow);
    try {
      const response = handle(this.site, request);
      return response instanceof Promise ? response.catch(rethrow) : response;
    } catch (error) {
      return rethrow(error);
    }
  }

  private routeOf(request: HttpRequest): Route<Site> {
    const { path } = request;
    const method = request.method === "HEAD" ? "GET" : request.method;
    // An id may hold a slash, escaped or not.
    for (const openEnded of [false, true]) {
      const allowed: string[] = [];
      for (const route of this.routes) {
        const params = match(route[1], path, openEnded);
        if (!params) continue;
        request.params = params.map(decoded);
        if (route[0] === method) return route;
        allowed.push(route[0]);
      }
      if (allowed.length > 0)
        throw new HttpError(405, `${path} takes ${allowed.join(", ")}`, [`Allow: ${allowed.join(", ")}`]);
    }
    throw new HttpError(404, `there is nothing at ${decoded(path)}; / lists the routes`);
  }

  private async upload(path: string, handle: Handler<Site>, request: HttpRequest): Promise<HttpResponse> {
    // Between its pieces, a restore has files half written where other uploads would go.
    if (this.site.restores.isWriting && path !== "/api/restore")
      throw new HttpError(409, "a backup is being restored; try again when that has ended");
    if (this.isUploading) throw new HttpError(409, "another upload is under way; try again when it has ended");
    this.isUploading = true;
    try {
      return await handle(this.site, request);
    } catch (error) {
      return rethrow(error);
    } finally {
      this.isUploading = false;
    }
  }
}
