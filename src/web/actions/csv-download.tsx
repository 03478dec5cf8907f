import { withQuery } from "../client/http.ts";
import { Store, useStore } from "../client/store.ts";
import { decimalMark } from "../format/locale.ts";
import { Input, labelled } from "../parts/field.tsx";
import { Download } from "./download.tsx";

const KEY = "metergate.csv";
const FORMATS = {
  comma: "Decimal point",
  semicolon: "Decimal comma",
  swiss: "Decimal point, semicolons",
};

/** What a spreadsheet in the browser's country opens. Where thousands have an apostrophe, cells have semicolons. */
function likelyFormat(): string {
  if (decimalMark() === ",") return "semicolon";
  return /['’]/.test((10_000).toLocaleString()) ? "swiss" : "comma";
}

const kept = localStorage.getItem(KEY) ?? "";
const chosen = new Store(Object.hasOwn(FORMATS, kept) ? kept : likelyFormat());
chosen.listen((format) => localStorage.setItem(KEY, format));

/** The reader's own format, in the gateway's words. */
export function useCsvFormat(): { separator: "comma" | "semicolon"; decimal: "point" | "comma" } {
  const format = useStore(chosen);
  return {
    separator: format === "comma" ? "comma" : "semicolon",
    decimal: format === "semicolon" ? "comma" : "point",
  };
}

/** One choice holds for every download, and the browser remembers it. */
export function CsvFormatPicker({ label = "CSV with" }: { label?: string }) {
  return (
    <Input
      field={{ name: "format", label, choices: labelled(FORMATS) }}
      value={useStore(chosen)}
      onChange={(format) => chosen.set(String(format))}
    />
  );
}

type Props = Parameters<typeof Download>[0] & { query?: Parameters<typeof withQuery>[1] };

export function CsvDownload({ path, query, ...rest }: Props) {
  return <Download {...rest} path={withQuery(path, { ...query, ...useCsvFormat() })} />;
}
