interface Kind<View> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): View;
}

/** Typed arrays of these kinds and lengths, the widest kind first. A buffer for each would cost XS three more slots. */
export function inOneBuffer<Views extends readonly unknown[]>(
  ...wanted: { [At in keyof Views]: readonly [kind: Kind<Views[At]>, length: number] }
): Views {
  const bytesOf = (each: (typeof wanted)[number]): number => each[0].BYTES_PER_ELEMENT * each[1];
  const buffer = new ArrayBuffer(wanted.reduce((sum, each) => sum + bytesOf(each), 0));
  let offset = 0;
  return wanted.map((each) => {
    const view = new each[0](buffer, offset, each[1]);
    offset += bytesOf(each);
    return view;
  }) as unknown as Views;
}
