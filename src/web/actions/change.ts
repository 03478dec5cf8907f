import { ApiError, type Call, jsonOf, request, requestJson } from "../client/http.ts";
import { changes } from "../client/resource.ts";
import type { Config, Session } from "../client/shapes.ts";
import { shownVersion } from "../client/site.ts";
import { toast } from "../parts/overlays.tsx";
import { askForAdminToken } from "./sign-in.tsx";

const OUTDATED = 412;
const SOMEONE_ELSE =
  "Someone else has changed the configuration since you opened this, so nothing was saved. " +
  "Leave this and open it again to see their change, or save again to put yours over it.";

/** Asks for the admin token where need be, so that nothing typed is lost. With none set, the gateway says what to do. */
export async function ensureAdmin(): Promise<void> {
  try {
    const { role, tokenSet } = await requestJson<Session>("/api/session");
    if (role === "admin" || !tokenSet) return;
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 401) throw error;
  }
  await askForAdminToken();
}

/** A call that needs the admin token. The token is checked first, as a refusal would cut an upload off unexplained. */
export async function asAdmin<T>(path: string, call: Call): Promise<T> {
  await ensureAdmin();
  return requestJson(path, call);
}

/** As `asAdmin`, and then what is on the screen is loaded anew. Routes that leave the configuration alone ignore its version. */
export async function change<T>(
  method: Call["method"],
  path: string,
  body?: object,
  ifMatch = shownVersion.value,
): Promise<T> {
  await ensureAdmin();
  try {
    const reply = await request(path, { method, body, ifMatch });
    if (reply.etag && shownVersion.value) shownVersion.set(reply.etag);
    changes.set(changes.value + 1);
    return jsonOf(reply);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== OUTDATED) throw error;
    shownVersion.set(undefined);
    changes.set(changes.value + 1);
    throw new ApiError(OUTDATED, SOMEONE_ELSE);
  }
}

/** The user has seen a form, not the lines of a file or a meter's place in it. */
function withoutPlace(message: string, { meters }: Config): string {
  return message
    .replace(/^line \d+: /, "")
    .replace(/^meters\[(\d+)\]\./, (_, place) => `Meter "${meters[place].id}", `);
}

/** Edits the configuration as it is now, so that a user who has been told of another's change undoes no more than need be. */
export async function changeConfig(edit: (config: Config) => void, done = "Saved and applied."): Promise<void> {
  // Signing in loads the screen anew.
  const shown = shownVersion.value;
  await ensureAdmin();
  const reply = await request("/api/config");
  const config = await jsonOf<Config>(reply);
  edit(config);
  try {
    await change("PUT", "/api/config", config, shown ?? reply.etag);
  } catch (error) {
    if (error instanceof ApiError) error.message = withoutPlace(error.message, config);
    throw error;
  }
  toast(done);
}

/** A browser refuses to read a file that was saved again after it was chosen, which would look like a lost connection. */
export async function copyOf(file: File): Promise<Blob> {
  try {
    return new Blob([await file.arrayBuffer()]);
  } catch {
    throw new Error(`${file.name} has changed since it was chosen. Choose it again.`);
  }
}
