export const bytes = (hex) => Uint8Array.from(Buffer.from(hex.replaceAll(" ", ""), "hex"));
export const SEEDED = { seed: 1, numRuns: 2000 };
