import { request, SLOW_PATIENCE_MS } from "../client/http.ts";
import { Button } from "../parts/button.tsx";
import type { Parent } from "../parts/surfaces.tsx";

const KEEP_URL_MS = 60_000;

export function saveFile(content: Blob, fileName: string): void {
  const anchor = document.createElement("a");
  anchor.href = URL.createObjectURL(content);
  anchor.download = fileName;
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), KEEP_URL_MS);
}

/** Fetched and not linked, so that the token goes along, and a reply that was cut off is never saved. */
export function Download(props: Parent & { path: string; fileName: string; look?: "primary" }) {
  async function save(): Promise<void> {
    const { body } = await request(props.path, { patienceMs: SLOW_PATIENCE_MS });
    saveFile(body, props.fileName);
  }
  return (
    <Button icon="download" look={props.look} onClick={save}>
      {props.children}
    </Button>
  );
}
