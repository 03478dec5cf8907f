import type { BusConfig } from "../config/config.ts";
import type { Clock } from "../platform/clock.ts";
import { characterMs, type LineSettings, type SerialListener, type SerialPort } from "../platform/serial.ts";
import { MstpLink } from "../protocols/bacnet/link.ts";
import type { BacnetDevice } from "./bacnet-device.ts";

const BURST_BYTES = 16;

interface Drop {
  readonly listener: SerialListener;
  readonly settings: LineSettings;
  readonly device?: BacnetDevice;
  sendsFromMs: number;
  sendsUntilMs: number;
  /** What it has written while it is still sending. */
  backlog?: Uint8Array[];
}

/** An RS-485 pair with MS/TP masters on it. Anyone may send at any time, and two senders garble each other. */
export class Ring {
  /** The share of frames that are `damaged` or `lost`, and whether senders from outside hear themselves. */
  readonly faults = { echo: false, damaged: 0, lost: 0 };
  unplugged = false;
  /** Called as each frame begins, with whether another is on the wire. */
  onFrame: ((frame: Uint8Array, isCollision: boolean) => void) | undefined;
  private drops: Drop[] = [];
  private links: MstpLink[] = [];

  constructor(
    private readonly bus: BusConfig,
    private readonly devices: readonly BacnetDevice[],
    private readonly clock: Clock,
    private readonly random: () => number,
  ) {}

  /** A further station's end. The meters pass the token for as long as there is one. */
  open(settings: LineSettings, listener: SerialListener): SerialPort {
    if (this.unplugged) throw new Error("no such device");
    if (this.links.length === 0) this.links = this.devices.map((device) => this.linkOf(device));
    return this.connect({ listener, settings, sendsFromMs: 0, sendsUntilMs: 0 });
  }

  /** The meters' end of a real port or socket: gives the function that takes the bytes from outside. */
  attach(send: (bytes: Uint8Array) => void): (bytes: Uint8Array) => void {
    const port = this.open(this.bus.line, { onData: send, onLost() {} });
    return (bytes) => port.write(bytes);
  }

  /** Bytes from no station. */
  addNoise(bytes: Uint8Array): void {
    const listener = { onData() {}, onLost() {} };
    this.transmit({ listener, settings: this.bus.line, sendsFromMs: 0, sendsUntilMs: 0 }, bytes.slice());
  }

  private linkOf(device: BacnetDevice): MstpLink {
    const open = async (_name: string, settings: LineSettings, listener: SerialListener): Promise<SerialPort> =>
      this.connect({ listener, settings, device, sendsFromMs: 0, sendsUntilMs: 0 });
    return new MstpLink({ port: device.config.id, line: device.line, station: device }, this.clock, open, device);
  }

  private connect(drop: Drop): SerialPort {
    this.drops.push(drop);
    return {
      latencyMs: BURST_BYTES * characterMs(drop.settings),
      holdsFrames: false,
      configure: () => Promise.reject(new Error("an MS/TP station keeps its line settings")),
      close: () => this.disconnect(drop),
      write: (bytes) => {
        if (this.unplugged && !drop.device) return drop.listener.onLost("the device has gone");
        if (drop.device?.dead) return;
        const isCollision = this.drops.some(
          (other) => other !== drop && other.sendsUntilMs > this.clock.monotonicMs(),
        );
        this.onFrame?.(bytes, isCollision);
        const frame = bytes.slice();
        if (this.strikes(this.faults.damaged)) frame[Math.floor(this.random() * frame.length)] ^= 0x10;
        if (!this.strikes(this.faults.lost)) this.transmit(drop, frame);
      },
    };
  }

  private disconnect(drop: Drop): void {
    this.drops = this.drops.filter((other) => other !== drop);
    if (this.drops.every(({ device }) => device)) for (const link of this.links.splice(0)) link.close();
  }

  private strikes(rate: number): boolean {
    return rate > 0 && this.random() < rate;
  }

  private transmit(sender: Drop, frame: Uint8Array): void {
    const nowMs = this.clock.monotonicMs();
    const byteMs = characterMs(sender.settings);
    const startMs = Math.max(nowMs, sender.sendsUntilMs);
    if (startMs === nowMs) sender.sendsFromMs = nowMs;
    sender.sendsUntilMs = startMs + frame.length * byteMs;
    if (sender.backlog) sender.backlog.push(frame);
    else {
      sender.backlog = [];
      this.carry(sender, frame, startMs);
    }
  }

  /** Each burst is scheduled by the one before, so that they keep their order on any clock. */
  private carry(sender: Drop, bytes: Uint8Array, startMs: number): void {
    const burst = bytes.subarray(0, BURST_BYTES);
    if (burst.length === 0) {
      const next = sender.backlog?.shift();
      if (next) this.carry(sender, next, startMs);
      else sender.backlog = undefined;
      return;
    }
    const endMs = startMs + burst.length * characterMs(sender.settings);
    this.clock.after(Math.max(0, endMs - this.clock.monotonicMs()), () => {
      const overlaps = (drop: Drop): boolean => drop.sendsFromMs < endMs && drop.sendsUntilMs > startMs;
      const isGarbled = this.drops.some((other) => other !== sender && overlaps(other));
      for (const drop of this.drops) {
        const echoes = this.faults.echo && !drop.device;
        if (drop.device?.dead || ((drop === sender || overlaps(drop)) && !echoes)) continue;
        const isClear = !isGarbled && drop.settings.baud === sender.settings.baud;
        drop.listener.onData(isClear ? burst : burst.map((byte) => byte & (256 * this.random())));
      }
      this.carry(sender, bytes.subarray(BURST_BYTES), endMs);
    });
  }
}
