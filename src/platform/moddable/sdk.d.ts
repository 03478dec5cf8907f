// The parts of Moddable SDK 8.2.3 that are used here. npm's typings are of an older SDK.

declare module "timer" {
  const Timer: { set(callback: () => void, delayMs: number): object; clear(timer: object): void };
  export default Timer;
}

declare module "time" {
  /** `ticks` is a signed 32-bit count of milliseconds. */
  const Time: { readonly ticks: number; set(unixSeconds: number): void };
  export default Time;
}

declare module "text/encoder" {
  export default class TextEncoder {
    encode(text: string): Uint8Array;
  }
}

declare module "embedded:storage/flash" {
  export interface Partition {
    read(bytes: number, offset: number): ArrayBuffer;
    write(bytes: Uint8Array, offset: number): void;
    eraseBlock(start: number, end: number): void;
    status(): { size: number };
  }
  const flash: { open(options: { path: string }): Partition };
  export default flash;
}

declare module "embedded:update" {
  import type { Partition } from "embedded:storage/flash";

  const update: {
    open(options: { partition: Partition; byteLength: number }): {
      write(bytes: Uint8Array): void;
      complete(): void;
      close(): void;
    };
  };
  export default update;
}

declare module "embedded:io/smbus" {
  export default class SMBus {}
}

declare module "embedded:RTC/PCF85063" {
  export default class PCF85063 {
    constructor(options: { clock: { io: unknown; data: number; clock: number } });
    time: number | undefined;
  }
}

declare module "Resource" {
  /** A read-only buffer in flash. */
  const Resource: new (name: string) => ArrayBuffer;
  export default Resource;
}
