import { Command, InvalidArgumentError } from "commander";
import { billsRun } from "./bills/run.ts";
import { faultRun } from "./run.ts";

function numberThat(fits, expected) {
  return (text) => {
    if (text.trim() === "" || !fits(Number(text))) throw new InvalidArgumentError(`It must be ${expected}.`);
    return Number(text);
  };
}

const whole = (least) =>
  numberThat((n) => Number.isInteger(n) && n >= least && n < 2 ** 31, `a whole number from ${least} to 2147483647`);

const options = new Command("npm run faults --")
  .description("Runs the firmware through seeded faults on a virtual clock, and checks what it serves.")
  .option("--seed <n>", "the first seed; divided by 4, its remainder chooses the site", whole(0), 1)
  .option("--seeds <count>", "how many seeds to run", whole(1), 1)
  .option(
    "--days <days>",
    "simulated days for each",
    numberThat((n) => n > 0 && n <= 3650, "above 0, and at most 3650"),
    1,
  )
  .option("--bills", "run the sites whose meters lie, each for its own number of days, and check their bills")
  .option("--keep-going", "print every failure, and do not stop at the first")
  .option("--verbose", "print each fault as it strikes")
  .parse()
  .opts();

const { bills, days, keepGoing, verbose } = options;

function onNote(line) {
  if (verbose || (keepGoing && line.includes("FAILED"))) console.log(line);
}

const counts = new Map();
let allDays = 0;
for (let seed = options.seed; seed < options.seed + options.seeds; seed++) {
  const { report, tally, site, daysRun, heldBytes } = await (bills ? billsRun : faultRun)({
    seed,
    days,
    keepGoing,
    onNote,
  });
  console.log(`Seed ${seed}, ${site} site: ${report ? "failed" : "passed"} after ${daysRun.toFixed(2)} days`);
  for (const [what, count] of tally) counts.set(what, (counts.get(what) ?? 0) + count);
  allDays += daysRun;
  if (heldBytes && !report) {
    console.log(`The firmware held ${heldBytes.first} bytes at first, and at most ${heldBytes.most} in a calm.`);
  }
  if (report) {
    console.log(report);
    process.exitCode = 1;
  }
}
if (keepGoing || !process.exitCode) {
  for (const [what, count] of [...counts].sort()) console.log(`${String(count).padStart(10)}  ${what}`);
  console.log(`${allDays.toFixed(1)} days in ${Math.round(process.cpuUsage().user / 1e6)} s of processor time`);
}
