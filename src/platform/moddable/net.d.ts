// Our native modules for the network and the console. Addresses are IPv4, as numbers.

/** native/sockets.h says how each behaves. What opens a socket gives its handle, or minus an errno. */
declare module "metergate/net" {
  const net: {
    start(onEvent: (handle: number, event: number) => void): void;
    listen(port: number): number;
    accept(handle: number): number;
    connect(address: number, port: number): number;
    openDatagrams(port: number, group: number): number;
    read(handle: number, limit: number): ArrayBuffer | undefined;
    peerAddress(handle: number): number;
    peerPort(handle: number): number;
    room(handle: number): number;
    write(handle: number, bytes: Uint8Array): void;
    sendTo(handle: number, bytes: Uint8Array, address: number, port: number): void;
    close(handle: number): void;
    beginLookup(name: string): boolean;
    /** Undefined while the look-up lasts, and 0 for a name that is not known. */
    takeLookup(): number | undefined;
  };
  export default net;
}

/** The board's Ethernet or Wi-Fi. It sends no events, but is asked. */
declare module "metergate/link" {
  const link: {
    /** Starts the driver in the background, unless it runs. */
    start(): void;
    /** Throws if its start has failed, which may then be tried again. */
    isRunning(): boolean;
    /** The address 0 means DHCP. */
    configure(hostname: string, address: number, mask: number, gateway: number, nameServer: number): void;
    /** 0 while there is no link, or no address. */
    address(): number;
    mac(): string;
  };
  export default link;
}

/** Only a board with Wi-Fi has it. Its link must be running. */
declare module "metergate/wifi" {
  export interface Wifi {
    join(ssid: string, password: string): void;
    leave(): void;
    /** In dBm, while it has joined a network. */
    signal(): number | undefined;
    /** An open network with this name, or none for "". */
    setAccessPoint(ssid: string): void;
  }
  const wifi: Wifi | undefined;
  export default wifi;
}

declare module "metergate/console" {
  const console: {
    /** Never waits: text that finds no room is dropped. */
    write(text: string): void;
    /** Since the last call. */
    wasKeyPressed(): boolean;
  };
  export default console;
}
