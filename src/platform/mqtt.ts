/** Where a broker is, and how to log in. */
export interface Broker {
  readonly host: string;
  readonly port: number;
  /** The certificate and the host's name are always checked. */
  readonly tls: boolean;
  /** PEM. The only authority to trust. */
  readonly ca?: string;
  readonly username?: string;
  readonly password?: string;
}

/** MQTT 3.1.1, with a clean session. */
export interface MqttOptions {
  readonly broker: Broker;
  readonly clientId: string;
  readonly keepAliveSeconds: number;
  /** Retained. */
  readonly will?: { readonly topic: string; readonly payload: string };
}

/** A "confirmed" message has QoS 1, and only one awaits its acknowledgement at a time. The others have QoS 0. */
export type Delivery = "plain" | "retained" | "confirmed";

/** One connection, which is never made again. Nothing is queued: what finds no room is refused. */
export interface MqttConnection {
  /** Begins a message, whose payload `write` then takes. False if there is no room yet. */
  begin(topic: string, byteLength: number, delivery: Delivery): boolean;
  /** Takes as much of the payload as there is room for, and gives that count. */
  write(bytes: Uint8Array): number;
  /** Between messages only. False if there is no room yet. */
  setSubscribed(filter: string, isSubscribed: boolean): boolean;
  /** Drops the connection, so that the broker publishes the will. The listener hears no more. */
  close(): void;
}

/** Is never called from within a call to the connection. */
export interface MqttListener {
  /** The broker has accepted the login, or there is more room. */
  onReady(): void;
  onAcknowledged(): void;
  /** A payload longer than MAX_INCOMING_BYTES comes as an empty one. */
  onMessage(topic: string, payload: Uint8Array): void;
  /** The reason holds no secret. */
  onClosed(reason: string): void;
}

/** Whether a connection was closed for this reason because the broker would not let this client in. */
export function isLoginRefusal(reason: string): boolean {
  return reason.startsWith("the broker refused the") || reason.startsWith("Connection refused: ");
}

export const MAX_INCOMING_BYTES = 200;

/** Throws if this platform cannot make such a connection. */
export type ConnectMqtt = (options: MqttOptions, listener: MqttListener) => MqttConnection;
