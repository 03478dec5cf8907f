import { stepByStep } from "../../util/next-turn.ts";
import { BusFault } from "../line/fault.ts";
import { hexOf, type Target, withColons } from "./addresses.ts";
import { byName, programOf, type Variable, type Variables, variablesIn } from "./interface.ts";
import type { LonMaster } from "./master.ts";
import * as messages from "./messages.ts";
import { describedLength, parseDescription } from "./self-description.ts";

export interface LonNode {
  readonly master: LonMaster;
  readonly slave: Target;
}

export type NodeState = "online" | "unconfigured" | "offline" | "without an application";

/** What every node's smallest buffer holds. */
const PIECE_BYTES = 16;
const ABSOLUTE = 0;
const READ_ONLY = 1;
// Places in the read-only structure.
const DESCRIPTION_POINTER_AT = 11;
const PROGRAM_AT = 13;
/** As that pointer: a processor beside the Neuron chip has the description. */
const IN_HOST = 0xffff;
const MAX_PROGRAMS = 8;
/** A self-description is read for so long in one turn of the bus. */
const DESCRIPTION_MS = 15_000;
const FIRST_UNBOUND_SELECTOR = 0x3000;

async function ask({ master, slave }: LonNode, leastBytes: number, ...message: number[]): Promise<Uint8Array> {
  const data = await master.request(slave, message);
  if (data.length >= leastBytes) return data;
  throw new BusFault("unexpected", `the node's response has ${data.length} bytes, not ${leastBytes}`);
}

async function readMemory(node: LonNode, mode: number, address: number, count: number): Promise<Uint8Array> {
  return (await ask(node, count, messages.READ_MEMORY, mode, address >> 8, address & 0xff, count)).subarray(
    0,
    count,
  );
}

export async function readState(node: LonNode): Promise<NodeState> {
  const state = (await ask(node, 15, messages.QUERY_STATUS))[11];
  if ((state & 7) === 3) return "without an application";
  if ((state & 7) === 2) return "unconfigured";
  return (state & 0x0f) === 4 ? "online" : "offline";
}

export async function readNeuronId(node: LonNode): Promise<string> {
  return hexOf(await readMemory(node, READ_ONLY, 0, 6));
}

export async function readProgramId(node: LonNode): Promise<string> {
  return hexOf(await readMemory(node, READ_ONLY, PROGRAM_AT, 8));
}

/** Empty for a node that has none. It goes on where the last try broke off. */
async function readDescription(node: LonNode, program: string): Promise<Uint8Array> {
  const { memory, line } = node.master;
  const [high, low] = await readMemory(node, READ_ONLY, DESCRIPTION_POINTER_AT, 2);
  const pointer = 256 * high + low;
  if (pointer === 0) return new Uint8Array(0);
  if (memory.unfinished?.program !== program) memory.unfinished = { program, bytes: [] };
  const { bytes } = memory.unfinished;
  const endMs = line.clock.monotonicMs() + DESCRIPTION_MS;
  const leftBytes = (): number => (bytes.length === 0 ? 5 : describedLength(bytes) - bytes.length);
  while (leftBytes() > 0) {
    if (line.clock.monotonicMs() > endMs)
      throw new BusFault("refused", "the node's list of variables is still being read");
    const [at, count] = [bytes.length, Math.min(PIECE_BYTES, leftBytes())];
    const piece = await (pointer === IN_HOST
      ? ask(node, count, messages.QUERY_DESCRIPTION, at >> 8, at & 0xff, count)
      : readMemory(node, ABSOLUTE, pointer + at, count));
    bytes.push(...piece.subarray(0, count));
  }
  memory.unfinished = undefined;
  return Uint8Array.from(bytes);
}

async function learnVariables(node: LonNode, program: string): Promise<Variables> {
  const uploaded = node.master.channel.interfaces.find((text) => programOf(text) === program);
  if (uploaded) return byName(variablesIn(uploaded));
  try {
    return byName((await stepByStep(parseDescription(await readDescription(node, program)))) ?? []);
  } catch (error) {
    // Its memory may be read-protected.
    if (error instanceof BusFault && error.kind === "refused" && error.code !== 0) return byName([]);
    throw error;
  }
}

/** Asks which program the node runs, and gives that program's variables: from its XIF, or else from the node. */
export async function findVariables(node: LonNode): Promise<Variables> {
  const { memory } = node.master;
  const known = memory.node(node.slave);
  known.variables = undefined;
  const program = await readProgramId(node);
  const variables = memory.programs.get(program) ?? (await learnVariables(node, program));
  if (memory.programs.size === MAX_PROGRAMS && !memory.programs.has(program)) memory.programs.clear();
  memory.programs.set(program, variables);
  if (variables.size === 0) {
    const advice = `upload the XIF file of its program ${withColons(program)} to the bus`;
    throw new BusFault("refused", `the node does not tell the names of its variables; ${advice}`);
  }
  known.variables = variables;
  return variables;
}

/** As `findVariables`, without a request where the node has answered ever since. */
export async function knownVariables(node: LonNode): Promise<Variables> {
  return node.master.memory.node(node.slave).variables ?? findVariables(node);
}

export async function fetchVariable({ master, slave }: LonNode, { index }: Variable): Promise<Uint8Array> {
  const asked = messages.indexBytes(index);
  return (await master.request(slave, [messages.FETCH_VARIABLE, ...asked])).subarray(asked.length);
}

/** Writes to an input as it is configured. One that the site's network feeds is left alone. */
export async function updateVariable(
  node: LonNode,
  { name, index }: Variable,
  value: readonly number[],
): Promise<void> {
  const [high, low, flags] = await ask(node, 3, messages.QUERY_BINDING, ...messages.indexBytes(index));
  const refuse = (reason: string): BusFault =>
    new BusFault("unexpected", `${name} ${reason}, so nothing was written`);
  if (high & 0x40) throw refuse("is an output");
  if (flags & 0x10) throw refuse("needs LonTalk authentication");
  if (256 * (high & 0x3f) + low < FIRST_UNBOUND_SELECTOR) throw refuse("is bound to another device");
  await node.master.deliver(node.slave, [messages.VARIABLE_UPDATE | (high & 0x3f), low, ...value]);
}
