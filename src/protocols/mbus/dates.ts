import { padded } from "../../util/numbers.ts";

/**
 * Types G (2 bytes: date), J (3: time), F (4: date and time) and I (6: with seconds), as ISO 8601 with no zone.
 * A date that is marked invalid, or that no calendar has, is null.
 */
export function decodeDate(bytes: Uint8Array): string | null {
  switch (bytes.length) {
    case 2:
      return day(bytes[0], bytes[1], 0);
    case 3:
      return time(bytes[2], bytes[1], bytes[0]);
    case 4:
      return bytes[0] & 0x80
        ? null
        : joined(day(bytes[2], bytes[3], (bytes[1] >> 5) & 3), time(bytes[1], bytes[0], 0));
    case 6:
      return bytes[1] & 0x80 ? null : joined(day(bytes[3], bytes[4], 0), time(bytes[2], bytes[1], bytes[0]));
    default:
      return null;
  }
}

function joined(date: string | null, timeOfDay: string | null): string | null {
  return date && timeOfDay && `${date}T${timeOfDay}`;
}

function day(low: number, high: number, centuries: number): string | null {
  const [dayOfMonth, month, shortYear] = [low & 0x1f, high & 0x0f, (low >> 5) | ((high >> 4) << 3)];
  // Meters without the century bits count 00..80 from 2000.
  const year = 1900 + shortYear + 100 * (centuries === 0 && shortYear <= 80 ? 1 : centuries);
  const exists = new Date(Date.UTC(year, month - 1, dayOfMonth)).getUTCMonth() === month - 1;
  return shortYear <= 99 && exists ? `${year}-${padded(month, 2)}-${padded(dayOfMonth, 2)}` : null;
}

function time(hourByte: number, minuteByte: number, secondByte: number): string | null {
  const [hour, minute, second] = [hourByte & 0x1f, minuteByte & 0x3f, secondByte & 0x3f];
  return hour < 24 && minute < 60 && second < 60
    ? `${padded(hour, 2)}:${padded(minute, 2)}:${padded(second, 2)}`
    : null;
}
