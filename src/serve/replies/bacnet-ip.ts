export interface BacnetIpEntry {
  /** The device ID, which must be unique in the whole BACnet network. */
  device: number;
  host?: string;
  port?: number;
  allow?: string[];
  /** The BBMD to register with as a foreign device, as in "10.0.0.1" or "10.0.0.1:47809". */
  bbmd?: string;
  /** How many seconds a registration lasts. */
  ttl?: number;
}

export interface BacnetIpStatus {
  device: number;
  port: number;
  /** The length of the object list. */
  objects: number;
  /** Confirmed requests. */
  requests: number;
  /** Messages from clients that are not allowed. */
  refused: number;
  subscriptions: number;
  maxSubscriptions: number;
  notifications: number;
  /** With the BBMD, if there is one. */
  registration: "asking" | "registered" | "refused" | "no answer" | null;
  /** Why the port cannot be had. */
  error: string | null;
}

export interface BacnetPoint {
  /** 0 is an Analog Input, and 46 a Large Analog Value. */
  type: number;
  /** An object's instance is its meter's `base` plus this. */
  number: number;
  /** An object's name is its meter's id, a dot, and this. */
  name: string;
  /** BACnet's code for the unit. */
  units: number;
}

export interface BacnetMeter {
  id: string;
  name?: string;
  base: number;
  /** False until it has answered. Until then it has only the objects that every meter has. */
  known: boolean;
  /** Its objects, as places in `points`. */
  points: number[];
}

export interface BacnetPoints {
  device: number;
  deviceName: string;
  /** All that a meter may have. */
  points: BacnetPoint[];
  meters: BacnetMeter[];
}

export interface BacnetIpRoutes {
  /** The objects that BACnet/IP serves, while it is on */
  "GET /api/bacnet-points": { 200: BacnetPoints };
}
