import { JsonReader } from "../../config/json-reader.ts";
import { Section } from "../../config/section.ts";
import { type Flash, FlashBytes, SECTOR_BYTES } from "../../platform/flash.ts";
import { nextTurn } from "../../util/next-turn.ts";
import { type ByteSource, TextReader } from "../../util/text-reader.ts";
import { HttpError, type HttpRequest } from "../http/message.ts";
import type { Parts } from "../parts.ts";

export const MAX_BODY_BYTES = 4096;

export function limitBody({ bodyLength }: HttpRequest, maxBytes: number): void {
  if (bodyLength > maxBytes) throw new HttpError(413, `the body is over ${maxBytes} bytes`);
}

export async function receiveWhole(request: HttpRequest): Promise<void> {
  const body = new Uint8Array(request.bodyLength);
  let length = 0;
  await request.receive((bytes) => {
    body.set(bytes, length);
    length += bytes.length;
  });
  request.body = body;
}

/** The body as a JSON object with these keys, as in `Section`. No body is an empty object. */
export function bodySection(
  { body }: HttpRequest,
  keys: readonly string[],
  readNested?: (key: string, json: JsonReader) => boolean,
): Section {
  const json = new JsonReader(new TextReader(body ?? Uint8Array.from("{}", (mark) => mark.charCodeAt(0))));
  const section = new Section(json, "body", keys, (key) => readNested?.(key, json) ?? false);
  json.end();
  return section;
}

/** Erasing a sector takes a board nearly all that a turn may. */
async function eraseInTurns(flash: Flash, length: number): Promise<void> {
  for (let at = 0; at < length; at += SECTOR_BYTES) {
    await nextTurn();
    flash.eraseSector(at);
  }
}

/** For a route that `takesUpload`: puts a file that the heap may not hold into flash, for as long as `use` runs. */
export async function withUpload<T>(
  site: Parts<"flash">,
  request: HttpRequest,
  use: (file: ByteSource) => T | Promise<T>,
): Promise<T> {
  const flash = site.flash("upload");
  limitBody(request, flash.size);
  let length = 0;
  await eraseInTurns(flash, request.bodyLength);
  try {
    await request.receive((bytes) => {
      flash.write(length, bytes);
      length += bytes.length;
    });
    return await use(new FlashBytes(flash, 0, length));
  } finally {
    // It may have held secrets.
    await eraseInTurns(flash, length);
  }
}
