import { csvStyleOf } from "../../../serve/formats/csv-query.ts";
import { useCsvFormat } from "../../actions/csv-download.tsx";
import { saveFile } from "../../actions/download.tsx";
import { Button } from "../../parts/button.tsx";
import type { Parent } from "../../parts/surfaces.tsx";

type Style = ReturnType<typeof csvStyleOf>;

/** A CSV file that the page writes itself, in the reader's format. */
export function SaveCsv({
  fileName,
  write,
  children,
}: Parent & { fileName: string; write: (style: Style) => string }) {
  const style = csvStyleOf(new Map(Object.entries(useCsvFormat())));
  return (
    <Button icon="download" onClick={() => saveFile(new Blob([write(style)], { type: "text/csv" }), fileName)}>
      {children}
    </Button>
  );
}
