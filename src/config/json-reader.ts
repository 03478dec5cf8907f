import { InputError } from "../util/errors.ts";
import { END_OF_TEXT, isSpace, type TextReader } from "../util/text-reader.ts";

const MAX_TEXT = 200;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ESCAPES = '"\\/bfnrt';
const ESCAPED = '"\\/\b\f\n\r\t';

/**
 * Pulls JSON apart without building it, because XS never frees a property name. Takes comments and trailing commas.
 * Numbers, true and false come as their text.
 */
export class JsonReader {
  constructor(private readonly text: TextReader) {}

  get line(): number {
    this.peek();
    return this.text.line;
  }

  fail(message: string): never {
    throw new InputError(`line ${this.text.line}: ${message}`);
  }

  object(field: string, member: (key: string) => void): void {
    for (let isFirst = true; this.hasMember(field, isFirst); isFirst = false) member(this.key(field));
  }

  array(field: string, item: () => void): void {
    for (let isFirst = true; this.hasItem(field, isFirst); isFirst = false) item();
  }

  /** Moves to an object's next key, or past its end. For a caller that pauses between them. */
  hasMember(field: string, isFirst: boolean): boolean {
    return this.hasMore(field, isFirst && "{", "}");
  }

  /** As `hasMember`, for an array. */
  hasItem(field: string, isFirst: boolean): boolean {
    return this.hasMore(field, isFirst && "[", "]");
  }

  key(field: string): string {
    if (this.peek() !== '"') this.fail(`${field}: expected a key in straight double quotes, ${this.found()}`);
    const key = this.string();
    this.expect(field, ":");
    return key;
  }

  get isAtArray(): boolean {
    return this.peek() === "[";
  }

  /** Undefined for null. */
  scalar(field: string, maxLength = MAX_TEXT): string | undefined {
    if (this.peek() === '"') return this.string(maxLength).trim();
    let word = "";
    for (let length = 0; length < MAX_TEXT; length++) {
      // The end of the text is "", which every text includes.
      if (',:[]{}/"'.includes(this.current) || isSpace(this.text.current)) break;
      word += this.take();
    }
    if (word === "null") return undefined;
    if (word === "") this.fail(`${field}: expected a value, ${this.found()}`);
    if (word !== "true" && word !== "false" && Number.isNaN(Number(word))) {
      this.fail(`${field}: text needs straight double quotes: ${word}`);
    }
    return word;
  }

  /** Passes over a value of any kind, by its brackets alone. */
  skip(): void {
    let depth = 0;
    do {
      const mark = this.peek();
      if (mark === "") this.fail("the file ends too early");
      if ("{[".includes(mark)) depth++;
      else if ("}]".includes(mark)) depth--;
      if ("{[]},:".includes(mark)) this.take();
      else this.scalar("a value", Infinity);
    } while (depth > 0);
  }

  end(): void {
    if (this.peek() !== "") this.fail(`expected the end of the file, ${this.found()}`);
  }

  private get current(): string {
    return this.text.current === END_OF_TEXT ? "" : String.fromCodePoint(this.text.current);
  }

  private take(): string {
    const taken = this.current;
    this.text.advance();
    return taken;
  }

  private found(): string {
    return `found ${this.current || "the end of the file"}`;
  }

  private expect(field: string, mark: string): void {
    if (this.peek() !== mark) this.fail(`${field}: expected ${mark}, ${this.found()}`);
    this.text.advance();
  }

  private hasMore(field: string, open: string | false, close: string): boolean {
    if (open) this.expect(field, open);
    else if (this.peek() === ",") this.text.advance();
    else if (this.current !== close) this.fail(`${field}: expected a comma or ${close}, ${this.found()}`);
    if (this.peek() !== close) return true;
    this.text.advance();
    return false;
  }

  /** The next character that is neither space nor comment. */
  private peek(): string {
    const { text } = this;
    for (;;) {
      while (text.current !== END_OF_TEXT && isSpace(text.current)) text.advance();
      const { current } = this;
      if (current !== "/") return current;
      this.take();
      const kind = this.take();
      if (kind !== "/" && kind !== "*") this.fail("a comment starts with // or /*");
      const closing = kind === "/" ? "\n" : "*/";
      for (let tail = ""; !tail.endsWith(closing) && text.current !== END_OF_TEXT; )
        tail = tail.slice(-1) + this.take();
    }
  }

  private string(maxLength = MAX_TEXT): string {
    const { text } = this;
    let value = "";
    text.advance();
    for (let length = 0, code = text.current; code !== QUOTE; code = text.current) {
      if (code < 0x20) this.fail("a text has no closing quote on its line");
      if (length >= maxLength) this.fail(`a text is longer than ${maxLength} characters`);
      text.advance();
      value += code === BACKSLASH ? this.escape() : String.fromCodePoint(code);
      length += code > 0xffff ? 2 : 1;
    }
    text.advance();
    return value;
  }

  private escape(): string {
    const kind = this.take();
    if (kind !== "" && ESCAPES.includes(kind)) return ESCAPED[ESCAPES.indexOf(kind)];
    const code = kind === "u" ? Number(`0x${this.take()}${this.take()}${this.take()}${this.take()}`) : Number.NaN;
    return Number.isNaN(code) ? this.fail("a backslash in a text must be doubled") : String.fromCharCode(code);
  }
}
