import { ApiError, requestJson, withQuery } from "../client/http.ts";
import type { BackupFacts, RestoreProgress } from "../client/shapes.ts";

const PIECE_BYTES = 64 * 1024;
const TRIES = 4;
const RETRY_MS = 3000;
/** A piece was lost or spoilt on its way. */
const PASSING_STATUSES = [0, 408, 422];

export async function isBackup(file: Blob): Promise<boolean> {
  return (await file.slice(0, 3).text()) === "MGB";
}

async function sendPiece(method: "POST" | "PUT", path: string, body: Blob): Promise<RestoreProgress> {
  for (let tried = 1; ; tried++) {
    try {
      return await requestJson(path, { method, body });
    } catch (error) {
      const status = error instanceof ApiError ? error.status : -1;
      // After a lost connection the gateway may still be busy with that request.
      const mayPass = PASSING_STATUSES.includes(status) || (status === 409 && tried > 1);
      if (!mayPass || tried === TRIES) throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

/** POST checks the file, and PUT restores it. */
export async function sendBackup(
  method: "POST" | "PUT",
  file: Blob,
  onProgress: (share: number) => void,
  choices: Record<string, string | undefined> = {},
): Promise<BackupFacts> {
  const { size } = file;
  const holdTab = (event: Event): void => event.preventDefault();
  addEventListener("beforeunload", holdTab);
  try {
    for (let at = 0; at < size; at += PIECE_BYTES) {
      onProgress(at / size);
      const path = withQuery("/api/restore", { size, at, ...choices });
      const { backup } = await sendPiece(method, path, file.slice(at, at + PIECE_BYTES));
      if (backup) return backup;
    }
    throw new Error("The file is cut short.");
  } finally {
    removeEventListener("beforeunload", holdTab);
  }
}
