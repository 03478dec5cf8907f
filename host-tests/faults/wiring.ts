import { SECTOR_BYTES } from "../../src/platform/flash.ts";
import { CuttingFlash } from "../support/power-cuts.ts";
import { HOUR_MS } from "./clock.ts";

// What surrounds the board: its lines, its flash's supply, an S0 contact and a time server.

const NTP_DELAY_MS = 20;
const SECONDS_1900_TO_1970 = 2_208_988_800;

/** A bus as the board's UART sees it: watched for a second owner, and with flipped bits at the rate `flips`. */
export class Tap {
  flips = 0;
  parityErrors = 0;

  constructor(
    readonly medium,
    readonly guard,
    private readonly dice,
  ) {}

  open(settings, { onData }) {
    const { guard } = this;
    const port = this.medium.open(settings, {
      onData: (bytes) => {
        guard.noteReceived();
        onData(this.spoilt(bytes));
      },
    });
    let isOpen = true;
    guard.noteOpen();
    return {
      write(bytes) {
        guard.noteRequest(bytes, settings);
        port.write(bytes);
      },
      close() {
        if (isOpen) guard.noteClose();
        isOpen = false;
        port.close();
      },
    };
  }

  private spoilt(bytes) {
    if (this.flips === 0 || !this.dice.chance(this.flips)) return bytes;
    const copy = Uint8Array.from(bytes);
    copy[this.dice.below(copy.length)] ^= 1 << this.dice.below(8);
    this.parityErrors++;
    return copy;
  }
}

/** A partition that can take the board's power with it, `left` bytes into its writes or within its next erase. */
export class FragileFlash extends CuttingFlash {
  cutsErase = false;

  constructor(
    size,
    random,
    private readonly onCut,
  ) {
    super(size);
    this.random = random;
  }

  disarm() {
    this.left = Infinity;
    this.cutsErase = false;
  }

  write(offset, bytes) {
    this.survive("write", () => super.write(offset, bytes));
  }

  eraseSector(offset) {
    if (this.cutsErase) this.left = Math.floor(SECTOR_BYTES * this.random());
    this.survive("erase", () => super.eraseSector(offset));
  }

  private survive(what, work) {
    try {
      work();
    } catch (error) {
      if (error instanceof RangeError) throw error;
      this.disarm();
      this.onCut(what);
    }
  }
}

/** Gives a pulse meter's input a pulse at each whole Wh. */
export async function drivePulses({ board, clock }, { device }) {
  const pin = board.config.inputs[device.config.pulse.input];
  for (let dueWh = Math.floor(device.energyImportWh(clock.wallMs())) + 1; ; dueWh++) {
    const leftWh = () => dueWh - device.energyImportWh(clock.wallMs());
    while (leftWh() > 0) await clock.advance(1 + (HOUR_MS * leftWh()) / device.load.powerW(clock.wallMs()));
    for (const each of board.run.devices) if (each.pin === pin) each.onPulse();
  }
}

/** Answers SNTP with the true time plus `errorMs`, while it `isUp`. */
export function timeServer(clock) {
  const server = {
    isUp: true,
    errorMs: 0,
    onDatagram(request, address, port, socket) {
      if (port !== 123 || !server.isUp) return;
      const reply = Buffer.alloc(48);
      const seconds = (clock.wallMs() + NTP_DELAY_MS + server.errorMs) / 1000 + SECONDS_1900_TO_1970;
      reply.set([0x24, 2]);
      request.copy(reply, 24, 40);
      for (const at of [32, 40]) {
        reply.writeUInt32BE(Math.floor(seconds) >>> 0, at);
        reply.writeUInt32BE(Math.floor((seconds % 1) * 2 ** 32), at + 4);
      }
      clock.after(2 * NTP_DELAY_MS, () => socket.deliver(reply, address, port));
    },
  };
  return server;
}
