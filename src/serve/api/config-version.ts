import { extended } from "../../util/extended.ts";
import { HttpError, type HttpRequest } from "../http/message.ts";
import type { Parts } from "../parts.ts";
import type { Handler } from "./route.ts";

export type Editable = Parts<"configVersion" | "changeConfig">;

export function versionHeader({ configVersion }: Parts<"configVersion">): string {
  return `ETag: "${configVersion}"`;
}

/** A proxy that compresses may have marked the version as weak, which is passed over. */
export function requireVersion({ configVersion }: Parts<"configVersion">, { headers }: HttpRequest): void {
  const read = headers["if-match"];
  const isLatest = (tag: string): boolean =>
    tag.replace("W/", "").replaceAll('"', "").trim() === String(configVersion);
  if (!read || read === "*" || read.split(",").some(isLatest)) return;
  throw new HttpError(
    412,
    "the configuration has been changed since you read it, or the gateway has restarted; nothing was saved, so read it again",
  );
}

/**
 * For a request with If-Match. Whichever route changes the configuration, the version is checked when that change has
 * its turn, so of two that wait together the second is refused. The reply then has the new version.
 */
export function guarded<Site extends Editable>(handle: Handler<Site>): Handler<Site> {
  return async (site, request) => {
    let header: string | undefined;
    const changeConfig: Editable["changeConfig"] = async (edit) => {
      await site.changeConfig((config) => {
        requireVersion(site, request);
        return edit(config);
      });
      header = versionHeader(site);
    };
    const response = await handle(extended(site, { changeConfig }) as Site, request);
    return header ? { ...response, headers: [...(response.headers ?? []), header] } : response;
  };
}
