// A file does not say which legacy code page it has. These rules tell what Western words never look like when their
// bytes are read as Windows-1252, and what Cyrillic, Greek, Polish, Chinese and Japanese ones mostly do.

/** Unassigned, or signs that no name has: ƒ † ‡ ˆ ‰ ˜ Ÿ. */
const NEVER = "\x81\x83\x86\x87\x88\x89\x8d\x8f\x90\x98\x9d\x9f";
/** Š Œ Ž š œ ž */
const LEAD_LETTERS = "\x8a\x8c\x8e\x9a\x9c\x9e";
const OPENING_QUOTES = "\x82\x84\x91\x93";
/** In the same order. */
const CLOSING_QUOTES = "\x91\x93\x92\x94";
/** Dashes, bullets and the like, which do not run into an accented letter. */
const SIGNS = "\x82\x8b\x95\x96\x97\x99\x9b";
/** Where Windows-1250 has letters. */
const SIGNS_FOR_LETTERS = "£¥¯³¹¼¾¿";
const ONE_LETTER_WORDS = "àáèéíóåöøÀÈÉÅÖØ×÷";
const UMLAUTS = "äöüßÄÖÜ";

type CharAt = (offset: number) => string;

function isLetter(char: string): boolean {
  return (char >= "a" && char <= "z") || (char >= "A" && char <= "Z");
}

function isDigit(char: string): boolean {
  return char >= "0" && char <= "9";
}

/** Shift JIS begins most characters with one of these. */
function isLead(char: string): boolean {
  return char > "\x80" && char < "\xa0";
}

function isHigh(char: string): boolean {
  return char > "\xa0" && !"«»°".includes(char);
}

function fitsAsLead(at: CharAt): boolean {
  if (NEVER.includes(at(0))) return false;
  if (isLetter(at(-1))) return true;
  if (isDigit(at(-1)) && LEAD_LETTERS.includes(at(0))) return false;
  if (isLead(at(1))) return OPENING_QUOTES.includes(at(0)) && LEAD_LETTERS.includes(at(1)) && isLetter(at(2));
  if (SIGNS.includes(at(0)) && isHigh(at(1))) return false;
  const isQuoted = CLOSING_QUOTES[OPENING_QUOTES.indexOf(at(0))] === at(2) || (at(2) === "\x92" && isLetter(at(3)));
  return at(1) < "@" || !isLead(at(2)) || isQuoted;
}

/** Western words are mostly ASCII, with an accented letter here and there. */
function fitsAsLetter(at: CharAt): boolean {
  const [before, own] = [at(-1), at(0)];
  if (SIGNS_FOR_LETTERS.includes(own) && isLetter(before) && !"mM".includes(before)) return false;
  if (own === "£" && isLetter(at(1))) return false;
  if (isHigh(own) && own < "À" && at(1) >= "À" && !"¡¿´·".includes(own)) return false;
  let [start, run] = [0, ""];
  while (start > -4 && isHigh(at(start - 1))) start--;
  while (run.length < 4 && isHigh(at(start + run.length))) run += at(start + run.length);
  if (Array.from(run).every((char) => UMLAUTS.includes(char))) return true;
  if (run.length === 4) return false;
  const after = at(start + run.length);
  if (isLetter(at(start - 1)) || isLetter(after)) return true;
  if (run.length > 1) return false;
  return own < "À" || (isDigit(before) || isDigit(after) ? "Øø×" : ONE_LETTER_WORDS).includes(own);
}

/** Whether a byte of 0x80 or more fits Western text. `byteAt` gives it at 0, and its neighbours on either side. */
export function looksWestern(byteAt: (offset: number) => number | undefined): boolean {
  const at: CharAt = (offset) => String.fromCharCode(byteAt(offset) ?? 0x20);
  return isLead(at(0)) ? fitsAsLead(at) : fitsAsLetter(at);
}
