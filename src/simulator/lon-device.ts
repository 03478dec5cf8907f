import { bytesOf, hexOf } from "../protocols/lon/addresses.ts";
import * as lon from "../protocols/lon/frame.ts";
import { ascii, Device } from "./device.ts";

export interface NetworkVariable {
  readonly name: string;
  readonly type: number;
  value(): readonly number[];
  /** Only an input has it. */
  update?(bytes: Uint8Array): void;
}

/** How long a node takes a request with the same number for a repeat. */
const RECEIVE_TIMER_MS = 8000;
const DESCRIPTION_AT = 0x4100;

export function word(value: number): number[] {
  return [(value >> 8) & 0xff, value & 0xff];
}

/** A Neuron chip: it answers the management messages, and keeps its last response for a repeat. */
export abstract class LonDevice extends Device {
  override replyDelayMs = 15;
  override serial = this.config.serial ?? String(26_000_000 + this.config.unit);
  neuronId = this.config.secondary ?? `07000000${hexOf(Uint8Array.from(word(this.config.unit)))}`;
  /** One that is configured by its Neuron ID has an address too. */
  override address =
    this.config.address || 0x0100 * (200 + (this.config.unit >> 7)) + (this.config.unit & 0x7f || 127);
  /** As in the response to a status query: 2 unconfigured, 4 online, 6 and 12 offline. */
  nodeState = 4;
  description: "in memory" | "in host" | "without names" = "in memory";
  asksForAuthentication = false;
  /** The selectors of the variables that are bound, by name. */
  readonly selectors = new Map<string, number>();
  abstract readonly program: string;
  abstract readonly variables: NetworkVariable[];
  private last: { source: number; transaction: number; atMs: number; reply: Uint8Array } | undefined;

  /** What a press of its service pin sends. */
  servicePin(): Uint8Array {
    const message = Uint8Array.of(0x7f, ...bytesOf(this.neuronId), ...bytesOf(this.program));
    return lon.buildFrame({ kind: lon.UNACKNOWLEDGED, domain: "", source: 0, transaction: 0, message });
  }

  answer(bytes: Uint8Array): Uint8Array | undefined {
    const frame = lon.parseFrame(bytes);
    if (!frame?.target || (frame.kind !== lon.REQUEST && frame.kind !== lon.ACKNOWLEDGED)) return undefined;
    const { target, source, transaction, domain, message } = frame;
    const isInDomain = this.nodeState !== 2 && domain === this.config.bus.channel?.domain;
    if (target.secondary ? target.secondary !== this.neuronId : !isInDomain || target.address !== this.address)
      return undefined;
    const { last } = this;
    if (last?.source === source && last.transaction === transaction && this.nowMs() - last.atMs < RECEIVE_TIMER_MS)
      return last.reply;
    const head = { domain, source: isInDomain ? this.address : 0, target: { address: source }, transaction };
    const [kind, data] = this.react(frame.kind, message);
    const reply = lon.buildFrame({ ...head, kind, message: Uint8Array.from(data) });
    this.last = { source, transaction, atMs: this.nowMs(), reply };
    return reply;
  }

  reboot(): void {
    this.last = undefined;
  }

  private react(kind: number, message: Uint8Array): [kind: number, data: readonly number[]] {
    const code = message[0];
    if (this.asksForAuthentication && code !== 0x51 && code !== 0x73)
      return [lon.CHALLENGE, [1, 2, 3, 4, 5, 6, 7, 8]];
    if (kind === lon.ACKNOWLEDGED) {
      const selector = 256 * (code & 0x7f) + message[1];
      const variable = this.variables.find((_, index) => this.selectorOf(index) === selector);
      if (code & 0x80 && message.length - 2 === variable?.value().length) variable.update?.(message.subarray(2));
      return [lon.ACKNOWLEDGEMENT, []];
    }
    const data = this.respond(message);
    return [lon.RESPONSE, data ? [0x20 | (code & 0x1f), ...data] : [code & 0x1f]];
  }

  private respond([code, first, second, third, fourth]: Uint8Array): readonly number[] | undefined {
    const variable: NetworkVariable | undefined = this.variables[first];
    const isInHost = this.description === "in host";
    const piece = (bytes: number[], at: number, count: number): number[] | undefined =>
      at >= 0 && count <= 16 && at + count <= bytes.length ? bytes.slice(at, at + count) : undefined;
    if (code === 0x51) return [...new Array(10).fill(0), 1, this.nodeState, 19, 0, 0x20];
    if (code === 0x73) return variable && [first, ...variable.value()];
    if (code === 0x68) return variable && [...word((variable.update ? 0 : 0x4000) | this.selectorOf(first)), 0x0f];
    if (code === 0x72) return isInHost ? piece(this.selfDescription(), 256 * first + second, third) : undefined;
    if (code !== 0x6d) return undefined;
    const at = 256 * second + third;
    if (first === 0) return isInHost ? undefined : piece(this.selfDescription(), at - DESCRIPTION_AT, fourth);
    const pointer = word(isInHost ? 0xffff : DESCRIPTION_AT);
    return piece([...bytesOf(this.neuronId), 0x20, 0, 0, 0, 0, ...pointer, ...bytesOf(this.program)], at, fourth);
  }

  private selectorOf(index: number): number {
    return this.selectors.get(this.variables[index].name) ?? 0x3fff - index;
  }

  private selfDescription(): number[] {
    const { variables } = this;
    const hasNames = this.description !== "without names";
    const rest = [
      [variables.length, 1, 0, 0],
      variables.flatMap(({ type }) => [hasNames ? 0x80 : 0, type]),
      ascii("&3.4@0\0"),
      hasNames ? variables.flatMap(({ name }) => [0x20, ...ascii(`${name}\0`)]) : [],
    ].flat();
    return [...word(2 + rest.length), ...rest];
  }
}
