import { decodeTelegrams } from "../../src/meters/decode.ts";
import { longFrame } from "../../src/protocols/mbus/frame.ts";
import { Telegram } from "../../src/protocols/mbus/telegram.ts";
import { bytes } from "./bytes.ts";

/** The header's bytes for a meter such as "ABB 20 02": its maker, version and medium. */
export function makerBytes(meter) {
  const [letters, ...rest] = meter.split(" ");
  const code = [...letters].reduce((sum, letter) => (sum << 5) | (letter.charCodeAt(0) & 31), 0);
  return [...[code & 0xff, code >> 8].map((byte) => byte.toString(16).padStart(2, "0")), ...rest].join(" ");
}

export function telegramOf(meter, records) {
  return new Telegram(
    longFrame(0x08, 1, 0x72, [
      ...bytes(`78563412 ${makerBytes(meter)} 55 00 0000 ${records.replaceAll("\n", "")}`),
    ]),
  );
}

export function decoded(meter, ...telegrams) {
  return decodeTelegrams(telegrams.map((records) => telegramOf(meter, records)));
}

/** Makes a simulated M-Bus meter another one. `telegrams` gives the records of each, in hex. */
export function play(device, meter, telegrams) {
  device.maker = makerBytes(meter);
  device.telegrams = () => telegrams().map((records) => [...bytes(records)]);
}

export function int32(value) {
  return Buffer.from(Int32Array.of(value).buffer).toString("hex");
}
