import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import { checkedLettings, type Lettings } from "../../../statements/document.ts";
import { asAdmin, copyOf } from "../../actions/change.ts";
import { type ApiError, jsonOf, request } from "../../client/http.ts";
import { changes, useResource } from "../../client/resource.ts";
import { Button } from "../../parts/button.tsx";
import { Form } from "../../parts/form.tsx";
import { confirmed, openDialog, toast } from "../../parts/overlays.tsx";
import { Loaded, Notice } from "../../parts/surfaces.tsx";

export const PATH = "/api/tenancies";
const OUTDATED = 412;
const DAMAGED = 500;

/** The tenancies and prices as they were read. */
export interface Stored {
  readonly lettings: Lettings;
  readonly version: string | undefined;
}

async function put(lettings: unknown, ifMatch?: string): Promise<void> {
  try {
    await asAdmin(PATH, { method: "PUT", body: checkedLettings(lettings), ifMatch });
  } catch (error) {
    if ((error as ApiError).status !== OUTDATED) throw error;
    changes.set(changes.value + 1);
    throw new Error(
      "Someone else has changed the tenancies or prices since you opened this, so nothing was saved. Cancel to see their change, then make yours again.",
    );
  }
  changes.set(changes.value + 1);
  toast("Saved.");
}

export function save({ lettings, version }: Stored, edits: Partial<Lettings>): Promise<void> {
  return put({ ...lettings, ...edits }, version);
}

/** For a form: the screen's copy lags behind a change, and a save from it would be refused. */
export async function load(): Promise<Stored> {
  const reply = await request(PATH);
  return { lettings: checkedLettings(await jsonOf(reply)), version: reply.etag };
}

export function uploadCopy(): Promise<boolean> {
  async function upload(file: File): Promise<void> {
    const text = await (await copyOf(file)).text();
    let copy: unknown;
    try {
      copy = JSON.parse(text);
    } catch {
      throw new Error(`${file.name} is not a saved copy of the tenancies and prices.`);
    }
    await put(copy);
  }
  return openDialog("Replace all tenancies and prices", (done, cancel) => (
    <Form<{ file: File }>
      fields={[{ name: "file", label: "Saved copy", type: "file", required: true }]}
      action="Replace"
      look="danger"
      onCancel={cancel}
      onSubmit={({ file }) => upload(file).then(done)}
    />
  ));
}

async function goBack(): Promise<void> {
  const previous = await jsonOf(await request(`${PATH}?previous=true`));
  await confirmed("Go back one change?", "The last change to the tenancies and prices is lost.", "Go back");
  await put(previous);
}

/** Shows its content once the stored tenancies are loaded and sound, and otherwise the ways to mend them. */
export function WithLettings({ children }: { children: (stored: Stored) => ComponentChildren }) {
  const resource = useResource<object>(PATH);
  const { data, etag, error } = resource;
  const stored = useMemo(() => {
    try {
      return data && { lettings: checkedLettings(data), version: etag };
    } catch (fault) {
      return `The stored tenancies cannot be used: ${(fault as Error).message}.`;
    }
  }, [data]);
  if (typeof stored !== "string" && error?.status !== DAMAGED) {
    return <Loaded from={{ ...resource, data: stored }}>{children}</Loaded>;
  }
  return (
    <>
      <Notice>{typeof stored === "string" ? stored : error?.message}</Notice>
      <div class="row">
        <Button onClick={goBack}>Go back one change</Button>
        <Button onClick={uploadCopy}>Upload a saved copy</Button>
      </div>
    </>
  );
}
