import { decodeTelegrams, explainTelegrams } from "../meters/decode.ts";
import { difOf, vifOf } from "../meters/generic/naming.ts";
import { type Fate, fatesOf } from "../meters/generic/records.ts";
import { QUANTITIES, quantityId } from "../meters/quantities.ts";
import { ADDRESS_AT, DecodeError, isResponse, LONG_START, takeFrame } from "../protocols/mbus/frame.ts";
import { mediumName } from "../protocols/mbus/media.ts";
import type { DataRecord } from "../protocols/mbus/record.ts";
import { Telegram } from "../protocols/mbus/telegram.ts";
import { hexByte, toHex } from "../util/bytes.ts";
import { InputError } from "../util/errors.ts";
import { atOnce } from "../util/steps.ts";
import { withFile } from "./files.ts";
import { parseHex } from "./hex.ts";

function placeOf({ offset, message }: DecodeError): string {
  return `byte ${offset + 1}: ${message}`;
}

/** The meters' answers in a file. Requests and acknowledgements between them are passed over. */
export function telegramsIn(file: Uint8Array): Telegram[] {
  const bytes = parseHex(file);
  const telegrams: Telegram[] = [];
  for (let at = 0, number = 1; at < bytes.length; number++) {
    try {
      const frame = takeFrame(bytes.subarray(at));
      if (frame instanceof DecodeError) throw frame;
      if (frame[0] === LONG_START && isResponse(frame)) telegrams.push(new Telegram(frame));
      at += frame.length;
    } catch (error) {
      throw error instanceof DecodeError ? new InputError(`frame ${number}, ${placeOf(error)}`) : error;
    }
  }
  if (telegrams.length === 0) throw new InputError("its frames are valid, but none is a meter's data (RSP_UD)");
  return telegrams;
}

function explainRecord(record: DataRecord, frame: Uint8Array, { name, why }: Fate) {
  const { info, offset, coding, vifAt, dataAt, end, makerAt, ...rest } = record;
  const [dif, vif] = [difOf(record, frame), vifOf(record, frame)];
  return { byte: offset + 1, dif, vif, quantity: info.quantity, unit: info.unit, ...rest, name, why };
}

export function explain(telegram: Telegram, fateOf = (_record: DataRecord, _position: number): Fate => ({})) {
  const { id = null, manufacturer = null, version, medium, accessNumber, status, applicationError } = telegram;
  const records: ReturnType<typeof explainRecord>[] = [];
  const { more, makerData, error } = telegram.readRecords((record) =>
    records.push(explainRecord(record, telegram.frame, fateOf(record, records.length + 1))),
  );
  return {
    id,
    manufacturer,
    address: telegram.frame[ADDRESS_AT],
    version,
    medium: medium === undefined ? undefined : mediumName(medium),
    accessNumber,
    status,
    applicationError,
    records,
    manufacturerData: makerData?.length ? toHex(makerData) : undefined,
    more,
    error: error && placeOf(error),
  };
}

function printTelegram(telegram: ReturnType<typeof explain>, index: number): void {
  const { id, manufacturer, medium, address, records, manufacturerData, applicationError } = telegram;
  console.log(
    `Telegram ${index + 1}: ${[id, manufacturer, medium, `address ${address}`].filter(Boolean).join(", ")}`,
  );
  for (const record of records) {
    const notes = [
      record.function !== "instantaneous" && record.function,
      ...(["storage", "tariff", "subunit"] as const).map((key) => record[key] && `${key} ${record[key]}`),
      record.makerCode !== undefined && `maker's code ${hexByte(record.makerCode)}`,
      ...[record.phase, record.direction, record.qualifier, record.problem],
      record.name && `is ${record.name}`,
      record.why && `not served: ${record.why}`,
    ];
    const value = record.value === null ? "no value" : `${record.value} ${record.unit}`;
    console.log(
      `  ${record.quantity.padEnd(24)} ${value.padEnd(24)} ${notes.filter(Boolean).join(", ")}`.trimEnd(),
    );
  }
  if (manufacturerData) console.log(`  manufacturer data: ${manufacturerData}`);
  if (applicationError) console.log(`  the meter reports: ${applicationError}`);
}

/** What can be read of a telegram whose records break off is printed before the failure is reported. */
export async function decodeCommand(files: readonly string[], json: boolean): Promise<void> {
  const parsed: Telegram[] = [];
  for (const file of files) parsed.push(...(await withFile(file, telegramsIn)));
  const explained = explainTelegrams(parsed);
  const telegrams = parsed.map((telegram) => {
    const index = explained.telegrams.indexOf(telegram);
    return explain(telegram, index < 0 ? undefined : atOnce(fatesOf(explained, index)));
  });
  const { model, values, alarms } = decodeTelegrams(parsed);
  if (json) {
    console.log(JSON.stringify({ telegrams, model, values, alarms }, null, 2));
  } else {
    telegrams.forEach(printTelegram);
    console.log(`As model ${model}:`);
    for (const [name, value] of Object.entries(values)) {
      console.log(
        `  ${name.padEnd(32)} ${value} ${QUANTITIES[quantityId(name)].unit.replace(/^1$/, "")}`.trimEnd(),
      );
    }
    for (const alarm of alarms) console.log(`  alarm: ${alarm}`);
  }
  const broken = telegrams.findIndex(({ error }) => error);
  if (broken >= 0) throw new InputError(`telegram ${broken + 1}, ${telegrams[broken].error}`);
}
