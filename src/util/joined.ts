export function joined(pieces: readonly Uint8Array[]): Uint8Array {
  const count = pieces.length;
  let length = 0;
  for (let index = 0; index < count; index++) length += pieces[index].length;
  const bytes = new Uint8Array(length);
  for (let index = 0, at = 0; index < count; at += pieces[index++].length) bytes.set(pieces[index], at);
  return bytes;
}
