import { HttpError, type HttpRequest } from "./message.ts";

const SCHEME = "bearer ";

/** Takes the same time wherever the two differ. */
function isSameSecret(given: string, secret: string): boolean {
  let difference = given.length ^ secret.length;
  for (let index = 0; index < secret.length; index++)
    difference |= given.charCodeAt(index) ^ secret.charCodeAt(index);
  return difference === 0;
}

export function requireToken({ authorization = "" }: HttpRequest, token: string | undefined): void {
  if (!token) throw new HttpError(403, "no admin token is set, so nothing can be changed; set METERGATE_TOKEN");
  const given = authorization.toLowerCase().startsWith(SCHEME) ? authorization.slice(SCHEME.length).trim() : "";
  if (!isSameSecret(given, token)) {
    const message = given ? "the token is wrong" : "this needs the header Authorization: Bearer TOKEN";
    throw new HttpError(401, message, ["WWW-Authenticate: Bearer"]);
  }
}
