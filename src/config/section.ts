import { InputError } from "../util/errors.ts";
import { nearest } from "../util/nearest.ts";
import type { JsonReader } from "./json-reader.ts";

/** One JSON object of the configuration, whose keys are known. Its getters check the values. */
export class Section {
  private readonly line: number;
  private readonly texts = new Map<string, string | undefined>();

  /** `readNested` reads the value of a key that is no scalar, and says whether it was one of those. */
  constructor(
    json: JsonReader,
    private readonly path: string,
    keys: readonly string[],
    readNested?: (key: string) => boolean,
  ) {
    this.line = json.line;
    json.object(path || "the configuration", (typed) => {
      const key = keys.find((known) => known.toLowerCase() === typed.trim().toLowerCase());
      if (!key)
        return json.fail(`${this.field(typed)}: unknown key; the nearest known one is "${nearest(typed, keys)}"`);
      if (this.texts.has(key)) json.fail(`${this.field(key)}: given twice`);
      this.texts.set(key, readNested?.(key) ? undefined : json.scalar(this.field(key)));
    });
  }

  fail(key: string, reason: string): never {
    throw new InputError(`line ${this.line}: ${this.field(key)}: ${reason}`);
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

  private field(key: string): string {
    return this.path ? `${this.path}.${key}` : key;
  }
}
