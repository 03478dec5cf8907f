/** Sorts in place. On an ESP32, the SDK's sort of an empty typed array never returns. */
export function sorted<List extends { readonly length: number; sort(): List }>(list: List): List {
  return list.length > 0 ? list.sort() : list;
}
