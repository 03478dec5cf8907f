import type { Board } from "./board.ts";
import type { Clock } from "./clock.ts";
import type { Flash, FlashArea } from "./flash.ts";
import type { ConnectMqtt } from "./mqtt.ts";
import type { OpenMstp } from "./mstp.ts";
import type { BindDatagrams, Connect, Listen } from "./network.ts";
import type { OpenPulseInput } from "./pulse.ts";
import type { OpenSerial } from "./serial.ts";

/** All that the core needs from the machine it runs on. */
export interface Platform {
  readonly clock: Clock;
  readonly openSerial: OpenSerial;
  /** Without it, MS/TP runs in the event loop, on `openSerial`. */
  readonly openMstp?: OpenMstp;
  /** Only boards and the simulator have pulse inputs. */
  readonly openPulseInput?: OpenPulseInput;
  /** Serial ports to offer the user, where they are known. */
  readonly ports?: readonly string[];
  readonly listen: Listen;
  readonly connect?: Connect;
  readonly bindDatagrams?: BindDatagrams;
  readonly connectMqtt?: ConnectMqtt;
  /** How many TCP clients each server keeps. On a board, half as many buses may be on the network. */
  readonly maxClients: number;
  /** Text as UTF-8. */
  encode(text: string): Uint8Array;
  /** Figures for the status, by name. */
  memory(): Readonly<Record<string, number>>;
  log(message: string): void;
  /** Gives the same area for the same name. Without it, nothing outlasts the process. */
  flash?(area: FlashArea): Flash;
  readonly board?: Board;
  /** The web page: its gzipped HTML, and the headers that belong to it. */
  readonly page?: { readonly gzip: Uint8Array; readonly etag: string; readonly csp: string };
}
