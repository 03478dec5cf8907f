import { wordBytes } from "../protocols/modbus/rtu.ts";
import { viewOf } from "../util/bytes.ts";
import { constant } from "../util/constant.ts";
import type { Device } from "./device.ts";
import { DONE, type IemState, INVALID_PARAMETER, NOT_PERFORMED } from "./iem-state.ts";

export const IEM_BAUDS = constant([9600, 19200, 38400]);
export const IEM_PARITIES = constant(["even", "odd", "none"] as const);

const INVALID_COMMAND = 3000;
const WRONG_PARAMETER_COUNT = 3002;
/** The registers of each command, with its number. */
const LENGTHS: Readonly<Record<number, number | undefined>> = constant({
  1003: 9,
  2000: 25,
  2003: 14,
  2008: 3,
  2020: 2,
  2023: 2,
  2038: 4,
  2039: 3,
  2060: 3,
  5000: 8,
  6014: 27,
  6017: 3,
  6018: 17,
  7000: 22,
  20000: 7,
  20001: 2,
});
const OF_EVERY_MODEL = constant([1003, 2000, 2020, 5000]);

type Iem = Device & { readonly iem: IemState; readonly isFull: boolean };

/** The iEM3x5x's command interface. `words` start with the command's number; gives the result code. */
export function runCommand(meter: Iem, words: readonly number[], setClock: (parts: number[]) => boolean): number {
  const { iem } = meter;
  const [command] = words;
  if (!LENGTHS[command] || !(meter.isFull || OF_EVERY_MODEL.includes(command))) return INVALID_COMMAND;
  if (words.length !== LENGTHS[command]) return WRONG_PARAMETER_COUNT;
  const bytes = wordBytes(words);
  const floatAt = (word: number): number => viewOf(Uint8Array.from(bytes)).getFloat32(2 * word);
  /** One input and one output serve all functions: switching one off leaves another as it is. */
  const claimed = (present: number, isOn: number, mode: number, off: number): number =>
    isOn ? mode : present === mode ? off : present;
  const { inputMode, outputMode } = iem.settings;

  switch (command) {
    case 1003:
      return iem.isProtected ? NOT_PERFORMED : setClock(words.slice(2)) ? DONE : INVALID_PARAMETER;
    case 2000: {
      const [vtSecondary, cts, ctPrimary, ctSecondary] = words.slice(16);
      const ratios = { vtPrimary: floatAt(14), vtSecondary, cts, ctPrimary, ctSecondary, vtConnection: words[24] };
      if (![1, 3].includes(words[2]) || ![2, 3, 4].includes(words[3])) return INVALID_PARAMETER;
      return iem.change({ system: words[4], frequency: words[5], ...(iem.hasTransformers && ratios) });
    }
    case 2003:
      if (![3, 6].includes(words[2])) return INVALID_PARAMETER;
      return iem.change({
        outputMode: words[3] ? words[2] : outputMode === 2 ? 2 : 0xffff,
        pulseConstant: floatAt(4),
      });
    case 2008:
      return iem.change({ tariff: words[2] });
    case 2020:
      return iem.resetPartial();
    case 2023:
      return iem.resetInput();
    case 2038:
      return iem.change({ pulseWidth: words[3] });
    case 2039:
      return iem.change({ ledMode: words[2] });
    case 2060:
      return iem.change({ tariffMode: words[2], inputMode: claimed(inputMode, Number(words[2] === 2), 2, 0) });
    case 5000:
      return relink(meter, words[4], words[5], words[6]);
    case 6014:
      if (words[2] !== 1) return INVALID_PARAMETER;
      iem.inputLabel = bytes.slice(6, 46);
      return iem.change({ inputConstant: floatAt(23), inputMode: claimed(inputMode, words[26], 3, 0) });
    case 6017:
      return iem.change({ inputMode: claimed(inputMode, words[2], 5, 0) });
    case 6018:
      iem.phaseNames = bytes.slice(4);
      return DONE;
    case 7000:
      return words[2] === 9 ? iem.change({ alarm: words[6], pickup: floatAt(7) }) : INVALID_PARAMETER;
    case 20000:
      return iem.change({ outputMode: claimed(outputMode, words[6], 2, 0xffff) });
    default:
      iem.isUnacknowledged = false;
      return DONE;
  }
}

function relink(meter: Iem, address: number, baud: number, parity: number): number {
  if (address < 1 || address > 247 || baud > 2 || parity > 2) return INVALID_PARAMETER;
  if (meter.iem.isProtected) return NOT_PERFORMED;
  meter.address = address;
  meter.line = { baud: IEM_BAUDS[baud], parity: IEM_PARITIES[parity], stopBits: 1 };
  return DONE;
}
