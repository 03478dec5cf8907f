import { describeSettings, type LineSettings } from "../../platform/serial.ts";
import { MAX_PRIMARY_ADDRESS } from "../../protocols/mbus/frame.ts";
import { constant } from "../../util/constant.ts";
import { type BusScan, FIXED_LINE_NOTE, lineList, OTHER_LINE_NOTE, SHARED_NOTE } from "./bus-scan.ts";
import { MbusProbe, type Sender } from "./mbus-probe.ts";
import { SecondarySearch } from "./secondary-search.ts";

/** The standard's parity is even, but an LE-03MB CT may come with none. */
const USUAL_LINES = constant(
  lineList("2400E1 9600E1 2400N1 9600N1 4800E1 4800N1 1200E1 1200N1 600E1 600N1 300E1 300N1"),
);
const RARE_LINES = constant(lineList("2400O1 9600O1 4800O1 1200O1 600O1 300O1 2400N2 9600N2 19200E1 38400E1"));
/** No M-Bus meter answers at this, and its waits are long enough for the usual rates. */
const IMPOSSIBLE_LINE = constant(lineList("1800O2")[0]);
/** Every meter answers it, whatever its own address. */
const ANY_PRIMARY = 0xfe;
const ANY_SECONDARY = "FFFFFFFF";
/** The last address that is asked at other settings, where the search has found meters. */
const LOW_ADDRESSES = 10;

function takeAtAddress(scan: BusScan, line: LineSettings, address: number, sender: Sender): void {
  const { findings } = scan;
  const { id, model, description, note } = sender;
  const index = id ? findings.indexOfSerial(id) : -1;
  const others = findings.atAddress(address).filter((place) => place !== index);
  if (index >= 0) {
    // Address 0 is what the next new meter will come with.
    const keepsSecondary = others.length > 0 || (address === 0 && findings.at(index).reachedBy);
    if (!keepsSecondary) findings.change(index, { address, reachedBy: "address", note });
  } else if (others.every((place) => findings.at(place).reachedBy !== "address")) {
    scan.add({ line, address, secondary: id, serial: id, reachedBy: "address", model, description, note });
  } else if (id) {
    scan.add({ line, address, serial: id, model, description, note: OTHER_LINE_NOTE });
  }
}

async function askAddress(scan: BusScan, probe: MbusProbe, address: number): Promise<void> {
  const { line } = probe;
  const sharing = scan.findings.atAddress(address).length;
  if (sharing > 1 && address > 0) scan.note(`${sharing} meters have the primary address ${address}.`);
  if (sharing > 1 && !scan.options.thorough) return;
  let answer = await probe.ask(address);
  if (answer.kind === "none") return;
  // A second look tells a burst of noise from a collision, and an overlap that happens to be valid from one meter.
  const again = await probe.askAgain(address);
  if (answer.kind !== "one") answer = again;
  else if (
    again.kind === "several" ||
    (again.kind === "one" && (again.sender.id ?? answer.sender.id) !== answer.sender.id)
  ) {
    answer = await probe.ask(address);
  }
  if (answer.kind === "one") takeAtAddress(scan, line, address, answer.sender);
  else if (answer.kind === "several" && sharing < 2)
    scan.add({ line, address, description: "several meters", note: SHARED_NOTE });
  else if (answer.kind === "mute" && sharing === 0) {
    scan.add({ line, address, reachedBy: "address", description: "M-Bus device", note: "It sends no data." });
  }
}

/** Asks the primary addresses up to `last`, and before them those that the telegrams at these settings have named. */
async function sweep(scan: BusScan, probe: MbusProbe, last: number, share: number): Promise<void> {
  const { from = 0, to = MAX_PRIMARY_ADDRESS } = scan.options;
  const end = Math.min(last, to);
  scan.begin(`primary addresses at ${describeSettings(probe.line)}`, share);
  const isNamed = new Uint8Array(MAX_PRIMARY_ADDRESS + 1);
  for (let index = 0; index < scan.findings.count; index++) {
    const { address, line } = scan.findings.at(index);
    if (address !== undefined && line.baud === probe.line.baud) isNamed[address] = 1;
  }
  for (let address = from; address <= to; address++) if (isNamed[address]) await askAddress(scan, probe, address);
  for (let address = from; address <= end; address++) {
    if (!isNamed[address]) await askAddress(scan, probe, address);
    scan.advance((address - from) / (end - from + 1));
  }
}

/** A pty, or an adapter that is set by switches, reaches a meter whatever it is told. */
async function ignoresSettings(scan: BusScan, own: MbusProbe): Promise<boolean> {
  const probe = new MbusProbe(scan, IMPOSSIBLE_LINE);
  if (scan.findings.count === 0) return !own.isNoisy && probe.isAnyone(ANY_PRIMARY);
  const { address, secondary } = scan.findings.at(0);
  return (await probe.ask(secondary ?? address ?? 0)).kind === "one";
}

/**
 * Two requests that every meter answers show which line settings are in use. Those are searched by secondary address,
 * which is quick and parts meters that share a primary one. All primary addresses are asked last, for meters that
 * cannot be selected: at the bus's own settings, and wherever something answers that the search has not found.
 */
export async function scanMbus(scan: BusScan): Promise<void> {
  const { thorough, from, to, primary = true } = scan.options;
  const secondary = scan.options.secondary ?? (!primary || (from === undefined && to === undefined));
  const lines = scan.linesOf(thorough ? [...USUAL_LINES, ...RARE_LINES] : USUAL_LINES);
  const toSweep: LineSettings[] = [];
  for (const line of lines) {
    const probe = new MbusProbe(scan, line);
    const isOwn = line === lines[0];
    scan.begin(`looking for meters at ${describeSettings(line)}`, 0.01);
    const isInUse = isOwn || (await probe.isAnyone(ANY_SECONDARY)) || (await probe.isAnyone(ANY_PRIMARY));
    let found = 0;
    if (isInUse && secondary) {
      scan.begin(`secondary addresses at ${describeSettings(line)}`, (primary ? 0.3 : 0.8) / (isOwn ? 1 : 2));
      found = await new SecondarySearch(scan, probe).run();
    }
    if (isOwn || thorough || (isInUse && found === 0)) toSweep.push(line);
    else if (isInUse && primary) await sweep(scan, probe, LOW_ADDRESSES, 0.05);
    if (isOwn && lines.length > 1 && (await ignoresSettings(scan, probe))) {
      scan.note(FIXED_LINE_NOTE);
      break;
    }
  }
  for (let left = toSweep.length; primary && left > 0; left--) {
    await sweep(scan, new MbusProbe(scan, toSweep[toSweep.length - left]), MAX_PRIMARY_ADDRESS, 1 / left);
  }
}
