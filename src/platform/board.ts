export interface NetworkSettings {
  /** For DHCP, and for mDNS as `hostname.local`. */
  readonly hostname: string;
  /** With its prefix length, as in "192.168.1.50/24". Without one, DHCP gives it. */
  readonly address?: string;
  readonly gateway?: string;
  readonly dns?: string;
  readonly ssid?: string;
  readonly password?: string;
  readonly timeServer: string;
}

export interface NetworkStatus {
  readonly kind: "ethernet" | "wifi" | "access point";
  readonly connected: boolean;
  readonly address?: string;
  readonly mac?: string;
  readonly hostname?: string;
  /** Wi-Fi's signal, in dBm. */
  readonly rssi?: number;
}

/** A new firmware image on its way into the spare slot. */
export interface FirmwareUpdate {
  write(bytes: Uint8Array): void;
  /** Checks the image, and makes it the one to try at the next start. */
  complete(): void;
  /** Lets go of the slot, whether the image was completed or not. */
  close(): void;
}

export interface BoardTraits {
  readonly name: string;
  /** The names that a bus's `port` may have. */
  readonly ports: readonly string[];
  /** The names of its pulse inputs. */
  readonly inputs: readonly string[];
  readonly maxMeters: number;
  readonly hasWifi: boolean;
  readonly resetReason: string;
}

/** What a board has that a host leaves to its operating system. */
export interface Board {
  readonly traits: BoardTraits;
  /** The running image has not been confirmed yet, so a restart would bring the one before back. */
  readonly isOnTrial: boolean;
  /** What last set the clock. */
  readonly clockSource: string | undefined;
  setClock(wallMs: number): void;
  useNetwork(settings: NetworkSettings): void;
  networkStatus(): NetworkStatus;
  beginUpdate(byteLength: number): FirmwareUpdate;
  /** Once replies have gone out, and between two freezes. */
  restart(): void;
}
