// An MS/TP node that runs outside the event loop, and so keeps its place in the ring however long a turn takes.

/** What `take` gives. */
export const NO_EVENT = 0;
export const RECEIVED = 1;
export const REQUEST_SENT = 2;
export const REPLY_SENT = 3;
export const NO_REPLY = 4;

/** What `status` gives: these bits, and above them the frames that were damaged since the last call. */
export const ECHOES = 1;
export const CLASHING = 2;
export const DAMAGED_SHIFT = 2;

export interface MstpTask {
  /** Sends a frame when the token comes. One request waits at a time. */
  request(type: number, destination: number, data: Uint8Array): void;
  /** A request that has not gone yet never will. */
  withdraw(): void;
  /** Sends an answer to another station when the token comes, unless too many wait. */
  reply(destination: number, data: Uint8Array): void;
  /** The kind of the oldest event. `frame` and `ageMs` then tell of that one. */
  take(): number;
  frame(): ArrayBuffer;
  ageMs(): number;
  status(): number;
  close(): void;
}

export interface MstpSettings {
  readonly baud: number;
  readonly mac: number;
  readonly maxMaster: number;
}

/** `onNews` is called once for any number of events. Throws if the port cannot be opened. */
export type OpenMstp = (port: string, settings: MstpSettings, onNews: () => void) => MstpTask;
