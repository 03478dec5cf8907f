import { CODE_PAGES, decoded, hasCodePage, likelyCodePage, samplesOf } from "../format/code-pages.ts";
import { Form } from "../parts/form.tsx";
import { Cancelled, openDialog } from "../parts/overlays.tsx";
import { Facts } from "../parts/surfaces.tsx";
import { copyOf } from "./change.ts";

/** Larger files are refused by the gateway anyway. */
const MAX_BYTES = 1024 * 1024;
const UNFIT = "The file is not in this code page. Choose another, or save it as “CSV UTF-8”.";

/** A file that is tried and then saved is asked about once. */
const answers = new WeakMap<File, string>();

async function askForText(name: string, bytes: Uint8Array): Promise<string> {
  let text: string | undefined;
  const choices = CODE_PAGES.map(([value, label]) => ({ value, label: `${label} (${value})` }));
  const help = `${name} is not in UTF-8, and does not say which letters it has.`;
  await openDialog("Are these names right?", (done, cancel) => (
    <Form<{ encoding: string }>
      initial={{ encoding: likelyCodePage(navigator.language) }}
      fields={[{ name: "encoding", label: "Code page", choices, help, wide: true }]}
      action="They are right"
      onCancel={cancel}
      onSubmit={({ encoding }) => {
        text = decoded(bytes, encoding);
        if (text === undefined) throw new Error(UNFIT);
        done();
      }}
    >
      {({ encoding = "" }) => (
        <Facts facts={[["Read as", samplesOf(decoded(bytes, encoding) ?? "").join(" · ") || UNFIT]]} />
      )}
    </Form>
  ));
  if (text === undefined) throw new Cancelled();
  return text;
}

/** A chosen file in an encoding that the gateway cannot mistake. Its code page is the user's to confirm. */
export async function textFileOf(file: File): Promise<Blob> {
  const copy = await copyOf(file);
  const bytes = new Uint8Array(await copy.arrayBuffer());
  if (bytes.length > MAX_BYTES || !hasCodePage(bytes)) return copy;
  const text = answers.get(file) ?? (await askForText(file.name, bytes));
  answers.set(file, text);
  return new Blob([text]);
}
