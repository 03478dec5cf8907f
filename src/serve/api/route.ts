import type { HttpRequest, HttpResponse } from "../http/message.ts";

/** `Site` is what the handler uses of the gateway. */
export type Handler<Site> = (site: Site, request: HttpRequest) => HttpResponse | Promise<HttpResponse>;

export type Role = "none" | "reader" | "admin";

export interface RouteOptions {
  /** By default a GET needs "reader", and all else "admin". */
  readonly role?: Role;
  /** The handler receives the body itself, and checks its length. */
  readonly takesUpload?: boolean;
}

export type Route<Site> = readonly [
  method: "GET" | "POST" | "PUT" | "DELETE",
  path: string,
  handle: Handler<Site>,
  options?: RouteOptions,
];

export function roleNeeded(method: string, options: RouteOptions | undefined): Role {
  return options?.role ?? (method === "GET" ? "reader" : "admin");
}
