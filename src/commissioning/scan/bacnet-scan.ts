import { findBacnetDevices } from "../../meters/iem3000/bacnet-scan.ts";
import { describeSettings } from "../../platform/serial.ts";
import { type BusScan, SHARED_NOTE } from "./bus-scan.ts";

const TAKES_MS = 10_000;
/** Neither a Who-Is nor its answers are acknowledged, so any of them may be lost. */
const ROUNDS = 3;

/** At the bus's own baud rate only: frames at another would break a running token ring. */
export async function scanBacnet(scan: BusScan): Promise<void> {
  const { line } = scan.bus;
  const { from = 0, to = Infinity } = scan.options;
  const known: number[] = [];
  scan.begin(`Who-Is at ${describeSettings(line)}`, 1);
  for (let round = 0; round < ROUNDS; round++) {
    scan.advance(round / ROUNDS);
    const devices = await scan.turn(TAKES_MS, (reader) => findBacnetDevices(reader.bacnet));
    for (const { address, device, model, product, serial, clash } of devices) {
      if (address < from || address > to || known.includes(device * 256 + address)) continue;
      // A name that could not be read gets another chance.
      if (!product && !clash && round < ROUNDS - 1) continue;
      known.push(device * 256 + address);
      const found = {
        line,
        address,
        model,
        serial,
        description: `${product || "BACnet device"}, device ${device}`,
      };
      if (clash || scan.findings.atAddress(address).length > 0) scan.add({ ...found, note: SHARED_NOTE });
      else
        scan.add({ ...found, reachedBy: "address", note: model ? undefined : "It is no meter of a known model." });
    }
  }
}
