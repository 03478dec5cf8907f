/** The distance from a float32 of this size to the next: 2 from 2^24 on, and twice that at each doubling. */
export function float32Step(value: number): number {
  return 2 ** (Math.floor(Math.log2(Math.abs(value))) - 23);
}
