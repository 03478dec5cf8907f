import { hexByte } from "../../util/bytes.ts";
import { constant } from "../../util/constant.ts";
import type { DataRecord, Phase } from "./record.ts";
import { plain, SECONDS_TO_DAYS } from "./value-tables.ts";

type Words = Readonly<Record<number, string | undefined>>;

export const MAKER_SPECIFIC = 0x7f;
const SECOND_TABLE = 0x7c;

const RECORD_ERRORS: Words = constant({
  1: "too many DIFEs",
  2: "storage number not implemented",
  3: "subunit not implemented",
  4: "tariff not implemented",
  5: "function not implemented",
  6: "data class not implemented",
  7: "data size not implemented",
  11: "too many VIFEs",
  12: "illegal VIF group",
  13: "illegal VIF exponent",
  14: "VIF and DIF do not match",
  15: "action not implemented",
  21: "no data available",
  22: "data overflow",
  23: "data underflow",
  24: "data error",
  28: "premature end of record",
});

/** For the codes 20 to 38. */
const UNIT_SUFFIXES = constant(
  "/s /min /h /d /week /month /year /revolution /pulse /pulse /pulse /pulse /l /m3 /kg /K /kWh /GJ /kW /(K·l) /V /A ·s ·s/V ·s/A".split(
    " ",
  ),
);

const QUALIFIERS: Words = constant({
  18: "average",
  19: "inverse compact profile",
  20: "relative deviation",
  29: "standard data content",
  30: "compact profile with registers",
  31: "compact profile",
  58: "uncorrected",
  61: "non-metric unit",
  62: "at base conditions",
  63: "OBIS declaration",
  64: "lower limit",
  72: "upper limit",
  104: "while under the lower limit",
  105: "leakage",
  108: "while over the upper limit",
  109: "overflow",
  126: "future value",
});

const PHASES: readonly Phase[] = constant(["l1", "l2", "l3", "n", "l12", "l23", "l31"]);
const SECOND_QUALIFIERS: Words = constant({
  8: "quadrant 1",
  9: "quadrant 2",
  10: "quadrant 3",
  11: "quadrant 4",
  12: "import less export",
  16: "absolute",
});

/** Applies the combinable VIFEs in frame[start..end) to a record. */
export function applyExtensions(record: DataRecord, frame: Uint8Array, start: number, end: number): void {
  for (let at = start; at < end; at++) {
    const code = frame[at] & 0x7f;
    if (code === MAKER_SPECIFIC) {
      record.makerCode = at + 1 < end ? frame[at + 1] & 0x7f : MAKER_SPECIFIC;
      record.makerAt = at + 1;
      return;
    }
    if (code !== SECOND_TABLE || at + 1 === end) {
      applyExtension(record, code);
    } else {
      const second = frame[++at] & 0x7f;
      if (second >= 1 && second <= PHASES.length) record.phase = PHASES[second - 1];
      else qualify(record, SECOND_QUALIFIERS[second] ?? `VIFE FC ${hexByte(second)}`);
    }
  }
}

function applyExtension(record: DataRecord, code: number): void {
  const { info } = record;
  const qualifier = QUALIFIERS[code];
  const limit = code & 0x08 ? "over the upper limit" : "under the lower limit";
  const which = code & 0x04 ? "last" : "first";
  const edge = code & 0x01 ? "end" : "start";

  if (code === 0) return;
  if (qualifier) qualify(record, qualifier);
  else if (code < 0x20) record.problem = `the meter reports: ${RECORD_ERRORS[code] ?? `error ${hexByte(code)}`}`;
  else if (code <= 0x38) {
    record.info = { ...info, unit: info.unit + UNIT_SUFFIXES[code - 0x20] };
    if (code >= 0x28 && code <= 0x2b) qualify(record, `${code & 2 ? "output" : "input"} ${code & 1}`);
  } else if (code === 0x39) becomeDate(record, "start");
  else if (code <= 0x3c) record.direction = code === 0x3b ? "forward" : "backward";
  else if ((code & 0x77) === 0x41) {
    record.info = plain(info.quantity);
    qualify(record, `times ${limit}`);
  } else if ((code & 0x72) === 0x42) becomeDate(record, `${edge} of the ${which} time ${limit}`);
  else if ((code & 0x70) === 0x50 || (code & 0x78) === 0x60) {
    record.info = { ...plain(info.quantity, "s"), factor: SECONDS_TO_DAYS[code & 3] };
    qualify(record, `duration of the ${which} time${code < 0x60 ? ` ${limit}` : ""}`);
  } else if ((code & 0x7a) === 0x6a) becomeDate(record, `${edge} of the ${which} time`);
  else if ((code & 0x78) === 0x70) record.info = { ...info, exponent: info.exponent + (code & 7) - 6 };
  else if ((code & 0x7c) === 0x78) {
    record.info = { ...info, exponent: info.exponent + (code & 3) - 3 };
    qualify(record, "additive correction");
  } else if (code === 0x7d) record.info = { ...info, exponent: info.exponent + 3 };
  else qualify(record, `VIFE ${hexByte(code)}`);
}

function becomeDate(record: DataRecord, qualifier: string): void {
  record.info = plain(record.info.quantity, "", "date");
  qualify(record, qualifier);
}

function qualify(record: DataRecord, qualifier: string): void {
  record.qualifier = record.qualifier ? `${record.qualifier}, ${qualifier}` : qualifier;
}
