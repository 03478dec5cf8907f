import type { Platform } from "../platform.ts";
import { endpointOfPort } from "../serial.ts";
import { nodeClock } from "./clock.ts";
import { bindDatagrams } from "./datagrams.ts";
import { connectMqtt } from "./mqtt.ts";
import { listen } from "./network.ts";
import { explainedPortFault } from "./port-faults.ts";
import { openDevice } from "./serial-device.ts";
import { openSerialServer } from "./serial-server.ts";

export const nodePlatform: Platform = {
  clock: nodeClock,
  listen,
  bindDatagrams,
  connectMqtt,
  maxClients: 128,
  async openSerial(name, settings, listener, rts) {
    const server = endpointOfPort(name);
    if (server) return openSerialServer(server, listener);
    // Loaded late, so that commands without a serial device run where its native module does not.
    const { SerialPort } = await import("serialport");
    try {
      return await openDevice((options) => new SerialPort(options), name, settings, listener, rts);
    } catch (error) {
      throw await explainedPortFault(name, error);
    }
  },
  encode: (text) => Buffer.from(text),
  memory: () => ({ heapBytes: process.memoryUsage().heapUsed, residentBytes: process.memoryUsage.rss() }),
  log: (message) => console.error(message),
};
