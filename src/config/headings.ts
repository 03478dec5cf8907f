import { sorted } from "../util/sorted.ts";

// How the lists that users type are matched to keys and ids.

export function simplified(heading: string): string {
  return heading.toLowerCase().replace(/[\s_.:*-]/g, "");
}

/** The key that a heading is nearly: its letters doubled, halved or swapped, or a unit after it. */
export function misspeltKey(heading: string, keys: readonly string[]): string | undefined {
  const lettersOf = (word: string): string => sorted([...new Set(simplified(word).replace(/[([].*/, ""))]).join("");
  return keys.find((key) => key.length > 3 && lettersOf(key) === lettersOf(heading));
}

/** The id that a text means: itself, or else the only one that differs from it in letter case. */
export function idAmong(ids: readonly string[], text: string): string | undefined {
  if (ids.includes(text)) return text;
  const alike = ids.filter((id) => id.toLowerCase() === text.toLowerCase());
  return alike.length === 1 ? alike[0] : undefined;
}
