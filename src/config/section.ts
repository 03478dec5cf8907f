import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import { JsonReader } from "./json-reader.ts";

const LIST_MARK = "[]";
const LONG_MARK = "...";
const MAX_LIST_ITEMS = 16;
const MAX_LONG_TEXT = 4096;

function bare(key: string): string {
  return key.replace(LIST_MARK, "").replace(LONG_MARK, "");
}

function readList(json: JsonReader, field: string): string | undefined {
  if (!json.isAtArray) return json.scalar(field);
  const items: (string | undefined)[] = [];
  json.array(field, () => {
    if (items.push(json.scalar(field)) > MAX_LIST_ITEMS) json.fail(`${field}: more than ${MAX_LIST_ITEMS} entries`);
  });
  return `${items.join(",")},`;
}

/** Values by their keys that have been read already, such as a spreadsheet's row. */
export interface Row {
  readonly line: number;
  readonly texts: Map<string, string | undefined>;
}

/** One JSON object of the configuration, whose keys are known. Its getters check the values. */
export class Section {
  private readonly line: number;
  private readonly texts: Map<string, string | undefined>;
  /** How far below `line` each value stands, in the order of `texts`. */
  private readonly offsets: number[] = [];

  /**
   * A key that ends in "[]" takes a list, and one that ends in "..." a long text. `readNested` reads the value of a
   * key that is none of these and no scalar, and says whether it was such a key.
   */
  constructor(
    json: JsonReader | Row,
    private readonly path: string,
    keys: readonly string[],
    readNested?: (key: string) => boolean,
  ) {
    this.line = json.line;
    this.texts = json instanceof JsonReader ? new Map() : json.texts;
    if (json instanceof JsonReader) while (this.readUntil(json, keys, readNested));
  }

  /** An object of which nothing is read yet. `readUntil` goes through it, for a caller that pauses between keys. */
  static at(json: JsonReader, path: string): Section {
    return new Section({ line: json.line, texts: new Map() }, path, []);
  }

  /** Reads on to the next key that `isNested`, and gives it; its value is the caller's to read. Undefined at the end. */
  readUntil(json: JsonReader, keys: readonly string[], isNested?: (key: string) => boolean): string | undefined {
    const { texts, offsets } = this;
    const path = this.path || "the configuration";
    while (json.hasMember(path, offsets.length === 0)) {
      const typed = json.key(path);
      const isExact = keys.includes(typed) && !typed.endsWith(LIST_MARK) && !typed.endsWith(LONG_MARK);
      const marked = isExact ? typed : this.keyMeant(json, typed, keys);
      const key = isExact ? typed : bare(marked);
      const field = this.field(key);
      if (texts.has(key)) json.fail(`${field}: given twice`);
      offsets.push(json.line - this.line);
      texts.set(key, undefined);
      if (isNested?.(key)) return key;
      if (isExact) texts.set(key, json.scalar(field));
      else if (marked.endsWith(LIST_MARK)) texts.set(key, readList(json, field));
      else texts.set(key, json.scalar(field, marked.endsWith(LONG_MARK) ? MAX_LONG_TEXT : undefined));
    }
    return undefined;
  }

  /** Whether the key stands there at all, be it null or empty. */
  has(key: string): boolean {
    return this.texts.has(key);
  }

  /** From an array, or from one text with commas. */
  list(key: string): string[] | undefined {
    return this.text(key)
      ?.split(",")
      .map((item) => item.trim())
      .filter((item) => item !== "");
  }

  fail(key: string, reason: string): never {
    const offset = this.offsets[[...this.texts.keys()].indexOf(key)] ?? 0;
    throw new InputError(`line ${this.line + offset}: ${this.field(key)}: ${reason}`);
  }

  missing(key: string): never {
    return this.fail(key, "missing");
  }

  text(key: string): string | undefined {
    return this.texts.get(key) || undefined;
  }

  number(key: string, lowest: number, highest: number): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const value = Number(text);
    return value >= lowest && value <= highest
      ? value
      : this.fail(key, `"${text}" is not a number from ${lowest} to ${highest}`);
  }

  integer(key: string, lowest: number, highest: number): number | undefined {
    const value = this.number(key, lowest, highest);
    return value === undefined || Number.isInteger(value)
      ? value
      : this.fail(key, `${value} is not a whole number`);
  }

  choice<T extends string | number | boolean>(key: string, choices: readonly T[]): T | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const chosen = choices.find((choice) => String(choice) === text.toLowerCase() || choice === Number(text));
    return chosen ?? this.fail(key, `"${text}" is not one of ${choices.join(", ")}`);
  }

  private keyMeant(json: JsonReader, typed: string, keys: readonly string[]): string {
    const wanted = typed.trim().toLowerCase();
    return (
      keys.find((known) => bare(known).toLowerCase() === wanted) ??
      json.fail(`${this.field(typed)}: unknown key; the nearest known one is "${nearest(typed, keys.map(bare))}"`)
    );
  }

  private field(key: string): string {
    return this.path ? `${this.path}.${key}` : key;
  }
}
