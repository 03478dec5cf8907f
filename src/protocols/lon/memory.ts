import type { Endpoint } from "../../platform/network.ts";
import type { Target } from "./addresses.ts";
import type { Variables } from "./interface.ts";
import { TransactionNumbers } from "./numbers.ts";

/** What is known of one node. Where it is and what it runs are forgotten when it fails to answer. */
export interface Acquaintance {
  transaction: number;
  /** The address that it answers from, and the member that it is behind. */
  source?: number;
  via?: Endpoint;
  variables?: Variables;
  /** For a driver: a value that moves while the node's program runs, and when it last did. */
  tick?: { readonly value: number; readonly atMs: number; readonly isTrusted: boolean };
}

const MAX_NODES = 512;
const MAX_PRESSES = 64;
const PRESS_KEPT_MS = 3_600_000;

/** What a bus has learnt of its channel. It is handed on when a change of the meters replaces the bus. */
export class LonMemory {
  readonly numbers = new TransactionNumbers();
  /** By program ID. */
  readonly programs = new Map<string, Variables>();
  /** The start of a self-description whose reading broke off. */
  unfinished: { readonly program: string; readonly bytes: number[] } | undefined;
  members: readonly Endpoint[] = [];
  private readonly nodes = new Map<string | number, Acquaintance>();
  private readonly pressedAtMs = new Map<string, number>();

  node({ secondary, address }: Target): Acquaintance {
    const key = secondary ?? address;
    const known = this.nodes.get(key);
    if (known) return known;
    if (this.nodes.size === MAX_NODES) this.nodes.clear();
    const node = { transaction: 0 };
    this.nodes.set(key, node);
    return node;
  }

  /** For a bus whose own settings have changed. */
  forgetChannel(): void {
    this.programs.clear();
    this.members = [];
    for (const node of this.nodes.values()) node.source = node.via = node.variables = undefined;
  }

  notePress(neuronId: string, nowMs: number): void {
    const { pressedAtMs } = this;
    pressedAtMs.delete(neuronId);
    if (pressedAtMs.size === MAX_PRESSES) pressedAtMs.delete([...pressedAtMs.keys()][0]);
    pressedAtMs.set(neuronId, nowMs);
  }

  /** The Neuron IDs of the nodes whose service pins were pressed in the last hour, in that order. */
  pressed(nowMs: number): string[] {
    return [...this.pressedAtMs].filter(([, atMs]) => nowMs - atMs < PRESS_KEPT_MS).map(([neuronId]) => neuronId);
  }
}
