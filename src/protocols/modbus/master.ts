import type { LineSettings } from "../../platform/serial.ts";
import { hexByte } from "../../util/bytes.ts";
import { BusFault, isUnanswered } from "../line/fault.ts";
import type { Exchange, Line } from "../line/line.ts";
import { Pauses, pausePlace } from "./pauses.ts";
import {
  BROADCAST,
  EXCEPTION_FLAG,
  EXCEPTION_NAMES,
  IGNORED,
  READ_HOLDING,
  READ_IDENTIFICATION,
  type ReadFunction,
  TARGET_FAILED,
  WRITE_MANY,
  WRITE_ONE,
} from "./protocol.ts";
import {
  findReply,
  frameGapMs,
  MAX_FRAME_BYTES,
  READ_DATA_AT,
  READ_REPLY_OVERHEAD,
  READ_REQUEST_BYTES,
  readObjects,
  rtuFrame,
  WRITE_REPLY_BYTES,
  wordBytes,
  writeReadRequest,
} from "./rtu.ts";

export interface Slave {
  readonly address: number;
  readonly line: LineSettings;
  /** The least silence before a request to it. A longer one is learnt where it is needed. */
  readonly pauseMs?: number;
}

const DEFAULT_TIMEOUT_MS = 400;
/** Lets every slave act on a broadcast before the next request. */
const TURNAROUND_MS = 100;
const MAX_IDENTIFICATION_PARTS = 8;
/** A slave may ignore the probe for a short read, which asks for half a value or a register too many. */
const MAX_IGNORED_PROBES = 3;
const TIMES_TO_CALL_IGNORED = 2;
const MOMENT_MS = 300;

/** A gateway says by an exception that its slave was silent. */
function isUnheard(error: unknown): error is BusFault {
  return error instanceof BusFault && (error.kind === "silent" || error.code === TARGET_FAILED);
}

/** A Modbus RTU master. Reads are retried; writes never are. */
export class ModbusMaster {
  tries = 3;
  /** By address, for a slave that left a read unanswered and so may still answer it: the probes that are left. */
  private readonly owesReply = new Uint8Array(0x100);
  /** Made when a request is first lost. */
  private pauses: Pauses | undefined;
  /** The slave of the latest request, and that request's place in `pauses`. */
  private lastAddress = BROADCAST;
  private lastPlace = 0;

  constructor(
    readonly line: Line,
    private readonly timeoutMs = DEFAULT_TIMEOUT_MS,
  ) {}

  /** The registers' bytes, valid until the next request. */
  read(slave: Slave, code: ReadFunction, start: number, count: number): Promise<DataView> {
    if (this.owesReply[slave.address]) return this.readWithRetries(slave, code, start, count);
    // Nearly every read works at once, and so is spared an async function, which is dear on XS.
    return new Promise((resolve) =>
      this.line.begin(
        this.readExchange(slave, code, start, count),
        (reply) => resolve(this.registersIn(reply, count)),
        (error) => resolve(this.readWithRetries(slave, code, start, count, Promise.reject(error))),
      ),
    );
  }

  private registersIn(sent: Uint8Array | undefined, count: number): DataView {
    const reply = this.accepted(sent);
    if (!reply) throw new RangeError("a read cannot be broadcast");
    this.pauses?.noteAnswer(this.lastPlace, this.line.quietBeforeMs);
    return new DataView(reply.buffer, reply.byteOffset + READ_DATA_AT, 2 * count);
  }

  /** `failed` is the first attempt, if one was made. */
  private async readWithRetries(
    slave: Slave,
    code: ReadFunction,
    start: number,
    count: number,
    failed?: Promise<never>,
  ): Promise<DataView> {
    let lostPlace = 0;
    let lostQuietMs = Infinity;
    for (let attempt = 1, tries = this.tries, timesIgnored = 0; ; attempt++) {
      let isAlive = false;
      try {
        if (failed && attempt === 1) await failed;
        if (this.owesReply[slave.address]) {
          await this.probe(slave, code, start, count === 1 ? 2 : 1);
          isAlive = true;
          this.pauses ??= new Pauses();
          this.pauses.noteLoss(lostPlace, lostQuietMs);
        }
        return this.registersIn(await this.line.exchange(this.readExchange(slave, code, start, count)), count);
      } catch (error) {
        if (!isUnanswered(error) && !isUnheard(error)) throw error;
        const owed = this.owesReply[slave.address];
        if (owed === 0) this.owesReply[slave.address] = MAX_IGNORED_PROBES;
        else if (count <= 2) this.owesReply[slave.address] = owed - 1;
        lostPlace = this.lastPlace;
        lostQuietMs = isUnheard(error) ? this.line.quietBeforeMs : Infinity;
        timesIgnored = isAlive && isUnheard(error) ? timesIgnored + 1 : 0;
        if (timesIgnored === TIMES_TO_CALL_IGNORED) {
          const asked = `function ${code} for ${count} registers from ${start}`;
          throw new BusFault("silent", `no reply to ${asked}, though the meter answers a shorter read`, IGNORED);
        }
        // A slave that was taken for dead deserves a second try if it has answered a moment ago.
        if (tries === 1 && lostPlace === pausePlace(slave.address, true) && lostQuietMs < MOMENT_MS) tries++;
        if (attempt >= tries + timesIgnored) throw error;
      }
    }
  }

  /** Function 6. */
  async writeOne(slave: Slave, register: number, value: number): Promise<void> {
    // One copy of the request is a reply only on a line that does not echo, and a read shows which this is.
    if (slave.address !== BROADCAST && this.line.echoes === undefined)
      await this.probe(slave, READ_HOLDING, register, 1);
    this.accepted(await this.request(slave, [WRITE_ONE, ...wordBytes([register, value])], WRITE_REPLY_BYTES));
  }

  /**
   * Function 6, in a frame that ends at the monotonic time `endAtMs`, or is not sent. A fault of the bus is only counted.
   * It is one promise, as it waits beside a read that has given way to it.
   */
  writeOnTime(slave: Slave, register: number, value: number, endAtMs: number): Promise<void> {
    const request = rtuFrame(slave.address, [WRITE_ONE, ...wordBytes([register, value])]);
    return new Promise((resolve, reject) =>
      this.line.begin(
        this.exchangeOf(slave, request, WRITE_REPLY_BYTES, true, endAtMs),
        (reply) => {
          this.accepted(reply);
          resolve();
        },
        (error) => (error instanceof BusFault ? resolve() : reject(error)),
      ),
    );
  }

  /** Function 16. */
  async writeMany(slave: Slave, start: number, values: readonly number[]): Promise<void> {
    const pdu = [WRITE_MANY, ...wordBytes([start, values.length]), 2 * values.length, ...wordBytes(values)];
    this.accepted(await this.request(slave, pdu, WRITE_REPLY_BYTES));
  }

  /** Function 43/14: the basic and regular identification objects, by their numbers. */
  async identify(slave: Slave): Promise<Map<number, string>> {
    const objects = new Map<number, string>();
    let next: number | undefined = 0;
    for (let part = 0; next !== undefined && part < MAX_IDENTIFICATION_PARTS; part++) {
      const reply = this.accepted(
        await this.request(slave, [READ_IDENTIFICATION, 0x0e, 0x02, next], MAX_FRAME_BYTES),
      );
      next = reply && readObjects(reply, objects);
    }
    return objects;
  }

  /**
   * A reply does not say which registers it holds, so a late one could pass for the next read of the same length.
   * A slave answers in order: once it has answered this read of another length, nothing older is on its way.
   */
  private async probe(slave: Slave, code: ReadFunction, start: number, count: number): Promise<void> {
    try {
      this.accepted(await this.line.exchange(this.readExchange(slave, code, start, count)));
    } catch (error) {
      if (!(error instanceof BusFault && error.kind === "refused") || isUnheard(error)) throw error;
    }
    this.owesReply[slave.address] = 0;
  }

  private readExchange(slave: Slave, code: number, start: number, count: number): Exchange {
    const request = new Uint8Array(READ_REQUEST_BYTES);
    writeReadRequest(request, slave.address, code, start, count);
    return this.exchangeOf(slave, request, READ_REPLY_OVERHEAD + 2 * count, false);
  }

  /** Its reply must go through `accepted`. They are two steps because an async frame is dear on XS. */
  private request(slave: Slave, pdu: readonly number[], maxReplyBytes: number): Promise<Uint8Array | undefined> {
    const request = rtuFrame(slave.address, pdu);
    return this.line.exchange(this.exchangeOf(slave, request, maxReplyBytes, pdu[0] === WRITE_ONE));
  }

  private exchangeOf(
    { address, line: settings, pauseMs = 0 }: Slave,
    request: Uint8Array,
    maxReplyBytes: number,
    mirrored: boolean,
    endAtMs?: number,
  ): Exchange {
    const isBroadcast = address === BROADCAST;
    this.lastPlace = pausePlace(address, address === this.lastAddress);
    this.lastAddress = address;
    return {
      settings,
      request,
      gapMs: Math.max(frameGapMs(settings), pauseMs, this.pauses?.pauseMs(this.lastPlace) ?? 0),
      timeoutMs: isBroadcast ? TURNAROUND_MS : this.timeoutMs,
      maxReplyBytes,
      findReply: isBroadcast ? undefined : (received) => findReply(request, received),
      mirrored,
      endAtMs,
    };
  }

  private accepted(reply: Uint8Array | undefined): Uint8Array | undefined {
    if (!reply || !(reply[1] & EXCEPTION_FLAG)) return reply;
    this.line.counts.refusals++;
    const [code, exception] = [reply[1] & ~EXCEPTION_FLAG, reply[2]];
    const name = EXCEPTION_NAMES[exception] ?? "not a standard code";
    throw new BusFault("refused", `exception ${hexByte(exception)} (${name}) to function ${code}`, exception);
  }
}
