// The modules that the manifests provide: our native ones, and what each board chooses.

declare module "mc/config" {
  export interface PortPins {
    readonly name: string;
    readonly uart: number;
    readonly transmit: number;
    readonly receive: number;
    /** The transceiver's driver-enable pin, if it does not switch by itself. */
    readonly direction?: number;
  }
  const config: {
    readonly board: string;
    readonly ports: readonly PortPins[];
    readonly inputs?: Readonly<Record<string, number>>;
    readonly button: number;
    readonly clockChip?: { readonly data: number; readonly clock: number };
    readonly wifi?: boolean;
    readonly maxMeters: number;
    readonly maxClients: number;
  };
  export default config;
}

declare module "metergate/uart" {
  export default class Uart {
    /** A `direction` of -1 is none. */
    constructor(uart: number, transmit: number, receive: number, direction: number);
    /** Once the line is idle after some bytes, or an MS/TP station on it has events. */
    onReadable: () => void;
    /** Parity is 0 for none, 1 for odd and 2 for even. */
    configure(baud: number, parity: number, stopBits: number): void;
    read(): ArrayBuffer | undefined;
    write(bytes: Uint8Array): void;
    /** Of kind 0 for parity, 1 for framing, 2 for overrun. */
    errors(kind: number): number;
    close(): void;
  }
}

declare module "metergate/mstp" {
  /** It takes the UART over, and closes it with itself. */
  const Mstp: new (
    uart: import("metergate/uart").default,
    mac: number,
    maxMaster: number,
    baud: number,
  ) => import("../mstp.ts").MstpTask;
  export default Mstp;
}

declare module "metergate/pulses" {
  /** A contact that pulls a pin low, which an interrupt debounces and counts. */
  export default class Contact {
    constructor(pin: number, debounceMs: number);
    count(): number;
    lapses(): number;
    /** Since the latest pulse began. */
    sinceLastMs(): number;
    close(): void;
  }
}

declare module "metergate/chip" {
  const chip: {
    /** ESP-IDF's esp_reset_reason_t. */
    resetReason(): number;
    feedWatchdog(): void;
    isOnTrial(): boolean;
    confirmImage(): void;
    wasRolledBack(): boolean;
    /** Of kind 0 for live slots, after a collection; then all slots, live and all chunk bytes, and free system bytes. */
    memory(kind: number): number;
    isPinLow(pin: number): boolean;
    restart(): void;
  };
  export default chip;
}

declare module "metergate:page-headers" {
  const headers: { readonly etag: string; readonly csp: string };
  export default headers;
}

/** mqtt-tls.ts, on the boards that include its manifest. */
declare module "metergate/tls" {
  export const openTls: typeof import("./mqtt-tls.ts").openTls | undefined;
}
