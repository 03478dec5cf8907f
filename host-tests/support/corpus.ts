import { join } from "node:path";

/** A folder of real meters' telegrams. Without it the tests that need it say so. CI always names one. */
export function corpus(folder) {
  if (process.env.METERGATE_CORPUS) return join(process.env.METERGATE_CORPUS, folder);
  console.log(`Not run: the tests on ${folder} telegrams. Set METERGATE_CORPUS.`);
  return undefined;
}
