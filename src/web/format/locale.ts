/** Undefined is the browser's own, which its date fields follow too. */
let tag: string | undefined;

/** For what runs outside a browser. Call it before `showTimesIn`. */
export function setLocale(locale: string | undefined): void {
  tag = locale;
}

export function locale(): string | undefined {
  return tag;
}

/** Meters show these digits, and bills follow this calendar, in every country. */
export const WESTERN = { numberingSystem: "latn", calendar: "gregory" } as const;

export function decimalMark(): "." | "," {
  return (1.5).toLocaleString(tag, WESTERN).includes(",") ? "," : ".";
}
