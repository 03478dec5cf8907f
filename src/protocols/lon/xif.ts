import { InputError } from "../../util/errors.ts";
import { END_OF_TEXT, TextReader } from "../../util/text-reader.ts";
import { type Interface, MAX_INDEX, MAX_VARIABLES, type Variable } from "./interface.ts";

// A device's external interface file. The page and the command line read it; the firmware never does.

export const MAX_XIF_BYTES = 1024 * 1024;
const MAX_LINE_LENGTH = 4096;

interface Row {
  readonly line: number;
  readonly text: string;
}

function fail({ line }: Row, reason: string): never {
  throw new InputError(`line ${line}: ${reason}`);
}

/** Without empty lines, comments and the quoted lines of self-documentation. */
function rowsOf(bytes: Uint8Array): Row[] {
  const reader = new TextReader(bytes);
  const rows: Row[] = [];
  while (reader.current !== END_OF_TEXT) {
    const { line } = reader;
    let text = "";
    for (; reader.current !== END_OF_TEXT && reader.current !== 0x0a; reader.advance()) {
      text += String.fromCodePoint(reader.current);
      if (text.length > MAX_LINE_LENGTH)
        fail({ line, text }, `longer than ${MAX_LINE_LENGTH} characters; this is no XIF file`);
    }
    reader.advance();
    text = text.trim().replace(/\s+/g, " ");
    if (!/^(["#]|\*?$)/.test(text)) rows.push({ line, text });
  }
  return rows;
}

/** The record that starts at `rows[at]`: its head, its flags, its type, and a line for each field. */
function variableAt(rows: readonly Row[], at: number): Variable & { readonly elements: number } {
  const head = /^VAR (\w{1,16}) (\d+) \d+ \d+ (\d+)$/i.exec(rows[at].text);
  if (!head) fail(rows[at], "expected VAR, a name of up to 16 letters, and four numbers");
  const [name, index, elements] = [head[1], Number(head[2]), Math.max(1, Number(head[3]))];
  if (index + elements - 1 > MAX_INDEX) fail(rows[at], `the index of ${name} is above ${MAX_INDEX}`);
  const type = /^(\d{1,5}) \S+ (\d+)$/.exec(rows[at + 2]?.text ?? "");
  const isWhole = type && /^\d+( \d+){9,}$/.test(rows[at + 1].text);
  const fields = isWhole ? rows.slice(at + 3, at + 3 + Number(type[2])) : [];
  if (!isWhole || fields.length < Number(type[2]) || !fields.every(({ text }) => /^\d+( \d+){4}$/.test(text)))
    fail(rows[at], `the record of ${name} is damaged or cut short`);
  return { name, index, type: Number(type[1]), elements };
}

/** Throws an InputError that names the line. */
export function parseXif(bytes: Uint8Array): Interface {
  if (bytes.length > MAX_XIF_BYTES) throw new InputError("larger than 1 MB, which no XIF file is");
  if (bytes[0] === 0x50 && bytes[1] === 0x4b)
    throw new InputError("this is a ZIP archive; unpack it, and take the .XIF file");
  const rows = rowsOf(bytes);
  const isProgram = ({ text }: Row): boolean => /^[0-9a-f]{2}(:[0-9a-f]{2}){7}$/i.test(text);
  const [program, second] = rows.filter(isProgram);
  if (!program)
    throw new InputError(
      "no line has a program ID such as 80:00:1E:15:00:04:04:01; take the .XIF file, not the .XFB",
    );
  if (second) fail(second, "a second program ID; give one XIF file at a time");
  const variables: Variable[] = [];
  const names = new Set<string>();
  let nextIndex = 0;
  rows.forEach((row, at) => {
    if (!/^VAR\b/i.test(row.text)) return;
    const { elements, ...variable } = variableAt(rows, at);
    const { name, index } = variable;
    if (names.size === MAX_VARIABLES) fail(row, `more than ${MAX_VARIABLES} variables`);
    if (names.has(name.toLowerCase())) fail(row, `${name} stands twice`);
    if (index < nextIndex) fail(row, `${name} has the index ${index}, but ${nextIndex} or more must follow here`);
    names.add(name.toLowerCase());
    nextIndex = index + elements;
    if (elements === 1) variables.push(variable);
  });
  if (variables.length === 0) throw new InputError("the file lists no network variable");
  return { program: program.text.replaceAll(":", "").toUpperCase(), variables };
}
