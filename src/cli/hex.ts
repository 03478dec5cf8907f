import { InputError } from "../util/errors.ts";
import { END_OF_TEXT, isSpace, TextReader } from "../util/text-reader.ts";

function wordsOf(source: Uint8Array): { word: string; line: number }[] {
  const words = [];
  const reader = new TextReader(source);
  let word = "";
  for (; reader.current !== END_OF_TEXT || word; reader.advance()) {
    const character =
      reader.current === END_OF_TEXT || isSpace(reader.current) ? " " : String.fromCodePoint(reader.current);
    if (!" ,;:-|_[]{}\"'".includes(character)) {
      word += character;
    } else if (word) {
      words.push({ word, line: reader.line });
      word = "";
    }
  }
  return words;
}

/** Hex as people paste it: with spaces, commas or nothing between the bytes, "0x" or "h", and wrapped anywhere. */
export function parseHex(source: Uint8Array): Uint8Array {
  let digits = "";
  let oddLine = 0;
  for (const { word, line } of wordsOf(source)) {
    if (digits.length % 2 && line === oddLine)
      throw new InputError(`line ${line}: a byte before "${word.slice(0, 20)}" has one digit`);
    const bare = word.replace(/^0x(?=.$)/i, "0").replace(/0x|\\x|h$/gi, "");
    if (!/^[0-9a-f]*$/i.test(bare)) throw new InputError(`line ${line}: "${word.slice(0, 20)}" is not hex`);
    digits += bare;
    oddLine = line;
  }
  if (digits.length === 0) throw new InputError("there is no hex in it");
  if (digits.length % 2) throw new InputError(`line ${oddLine}: the last byte has only one digit`);
  return Uint8Array.from(Buffer.from(digits, "hex"));
}
