/** What spreadsheets save a plain CSV in, and the languages of the systems that do. The first is for all others. */
export const CODE_PAGES: readonly [encoding: string, label: string, languages?: RegExp][] = [
  ["windows-1252", "Western European"],
  ["windows-1250", "Central European", /^(bs|cs|hr|hu|pl|ro|sk|sl|sq|sr-Latn)\b/],
  ["windows-1251", "Cyrillic", /^(be|bg|kk|ky|mk|mn|ru|sr|uk)\b/],
  ["windows-1253", "Greek", /^el\b/],
  ["windows-1254", "Turkish", /^(az|tr)\b/],
  ["windows-1255", "Hebrew", /^he\b/],
  ["windows-1256", "Arabic", /^(ar|fa|ur)\b/],
  ["windows-1257", "Baltic", /^(et|lt|lv)\b/],
  ["windows-1258", "Vietnamese", /^vi\b/],
  ["windows-874", "Thai", /^th\b/],
  ["shift_jis", "Japanese", /^ja\b/],
  ["euc-kr", "Korean", /^ko\b/],
  ["big5", "Traditional Chinese", /^zh-(Hant|TW|HK|MO)\b/],
  ["gb18030", "Simplified Chinese", /^zh\b/],
  ["macintosh", "Western European, Mac"],
];

const SAMPLES = 5;

export function likelyCodePage(language: string): string {
  return (CODE_PAGES.find(([, , languages]) => languages?.test(language)) ?? CODE_PAGES[0])[0];
}

/** Undefined if the bytes cannot be text in that encoding. */
export function decoded(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).normalize();
  } catch {
    return undefined;
  }
}

/** Not UTF-8. What has a zero byte is UTF-16 or a workbook, which the gateway tells apart. */
export function hasCodePage(bytes: Uint8Array): boolean {
  return !bytes.includes(0) && decoded(bytes, "utf-8") === undefined;
}

/** The first cells that the code page makes a difference to. */
export function samplesOf(text: string): string[] {
  const cells = text.split(/[,;|"\t\r\n]/).filter((cell) => /\P{ASCII}/u.test(cell));
  return [...new Set(cells)].slice(0, SAMPLES).map((cell) => cell.trim().slice(0, 60));
}
