import { describeSettings, isModbusTcp } from "../../platform/serial.ts";
import { MAX_ADDRESS, TCP_DEVICE } from "../../protocols/modbus/protocol.ts";
import { constant } from "../../util/constant.ts";
import { type BusScan, FIXED_LINE_NOTE, lineList } from "./bus-scan.ts";
import { NOBODY, Sweep } from "./modbus-sweep.ts";

/** As the iEM3000 and the IE38MD leave the factory, and as most other meters do. */
const FACTORY_LINES = constant(lineList("19200E1 115200N2 9600N1"));
const FACTORY_ADDRESSES = constant([1, 33]);
const USUAL_LINES = constant(
  lineList(
    "9600E1 19200N1 19200N2 9600N2 38400E1 38400N1 38400N2 115200E1 115200N1 57600E1 57600N1 57600N2 9600O1 19200O1 38400O1",
  ),
);
const RARE_LINES = constant(
  lineList("57600O1 115200O1 4800E1 4800N1 4800N2 4800O1 2400E1 2400N1 2400N2 2400O1 1200E1 1200N1 1200N2 1200O1"),
);
/** Parity with two stop bits is no Modbus setting. */
const IMPOSSIBLE_LINE = constant(lineList("4800O2")[0]);
/** Where people begin to count. A line setting at which none of these answers is not swept. */
const LIKELY_ADDRESSES = constant([1, 33, 2, 3, 4, 5, 10, 11, 34, 100, 101]);

function* range(from: number, to: number): Generator<number> {
  for (let address = from; address <= to; address++) yield address;
}

function glance(scan: BusScan, sweep: Sweep, addresses: readonly number[], share: number): Promise<void> {
  scan.begin(`likely addresses at ${describeSettings(sweep.line)}`, share);
  return sweep.run(addresses, addresses.length);
}

/** A pty, or an adapter that is set by switches, reaches a meter whatever it is told. */
async function ignoresSettings(scan: BusScan): Promise<boolean> {
  const address = scan.findings.count > 0 ? scan.findings.at(0).address : undefined;
  return address !== undefined && (await new Sweep(scan, IMPOSSIBLE_LINE).ask(address)) === "one";
}

/** A meter with its own network port may answer at every address, or only at 255. A gateway has meters behind it. */
async function scanOverTcp(scan: BusScan, first: number, last: number): Promise<void> {
  const sweep = new Sweep(scan, scan.bus.line);
  scan.begin("the device itself", 0.01);
  if ((await sweep.ask(NOBODY)) === "one") {
    scan.note("This device answers at every address, so it is listed once.");
    return sweep.run([first], 1);
  }
  await sweep.run([TCP_DEVICE], 1);
  scan.begin(`addresses ${first} to ${last}`, 1);
  await sweep.run(range(first, last), last - first + 1);
}

/**
 * The factory's addresses at the factory's settings go first. Then every address is asked at the bus's own settings
 * and at the factory's, and at each other setting where one of the likely addresses answers.
 */
export async function scanModbus(scan: BusScan): Promise<void> {
  const { thorough, from = 1, to = MAX_ADDRESS } = scan.options;
  const [first, last] = [Math.max(1, from), Math.min(MAX_ADDRESS, to)];
  if (isModbusTcp(scan.bus.port)) return scanOverTcp(scan, first, last);
  const factoryCount = scan.linesOf(FACTORY_LINES).length;
  const lines = scan.linesOf([...FACTORY_LINES, ...USUAL_LINES, ...(thorough ? RARE_LINES : [])]);
  const sweptCount = thorough || last - first < LIKELY_ADDRESSES.length ? lines.length : factoryCount;

  for (let index = 0; index < factoryCount; index++)
    await glance(scan, new Sweep(scan, lines[index]), FACTORY_ADDRESSES, 0.01);
  for (let index = 0; index < lines.length; index++) {
    const sweep = new Sweep(scan, lines[index]);
    if (index >= sweptCount) await glance(scan, sweep, LIKELY_ADDRESSES, 1 / (lines.length - index + 2));
    if (index >= sweptCount && !sweep.isInUse) continue;
    // The glances that are left take about as long as one sweep.
    const sweepsLeft = Math.max(1, sweptCount - index) + (sweptCount < lines.length ? 1 : 0);
    scan.begin(`addresses ${first} to ${last} at ${describeSettings(sweep.line)}`, 1 / sweepsLeft);
    await sweep.run(range(first, last), last - first + 1);
    if (index === 0 && lines.length > 1 && (await ignoresSettings(scan))) return scan.note(FIXED_LINE_NOTE);
  }
}
