import { fakeMstp } from "./fake-mstp.ts";
// The SDK's classes as the ESP32 has them: as strict as their C, on the virtual clock.

import { FakeMqttClient } from "./fake-mqtt-client.ts";
import { tcpModules } from "./fake-tcp.ts";

/** Timers that end with the run, and a signed tick count that wraps soon after the start. */
function timeModules(board) {
  return {
    time: {
      get ticks() {
        return (Math.floor(board.clock.monotonicMs() - board.run.startedAtMs) + board.run.firstTick) | 0;
      },
      set(seconds) {
        board.systemOffsetMs = 1000 * seconds - board.clock.monotonicMs();
        board.onTimeSet();
      },
    },
    timer: {
      set(callback, delayMs) {
        if (!Number.isInteger(delayMs) || delayMs < 0 || delayMs >= 2 ** 31)
          throw new Error(`a timer of ${delayMs} ms`);
        return board.run.after(delayMs, callback);
      },
      clear: (timer) => timer.cancel(),
    },
  };
}

function udpModule(board) {
  return class UDP {
    packets = [];
    constructor({ port, onReadable }) {
      Object.assign(this, { port, onReadable });
      board.run.datagramSockets.add(this);
    }
    deliver(bytes, address, port) {
      this.packets.push(Object.assign(Uint8Array.from(bytes).buffer, { address, port }));
      board.run.after(0, () => board.run.datagramSockets.has(this) && this.onReadable(this.packets.length));
    }
    read() {
      return this.packets.shift();
    }
    write(bytes, address, port) {
      board.onDatagram(Buffer.from(bytes), address, port, this);
    }
    add() {}
    close() {
      board.run.datagramSockets.delete(this);
    }
  };
}

function flashModules(board) {
  const open = ({ path }) => {
    const flash = board.partitions.get(path === "nextota" ? "ota_1" : path);
    if (!flash) throw new Error("can't find partition");
    return {
      read: (length, offset) => flash.read(offset, length).buffer,
      write: (bytes, offset) => board.run.hasEnded || flash.write(offset, bytes),
      eraseBlock(start, end) {
        for (let block = start; block < end && !board.run.hasEnded; block++) flash.eraseSector(4096 * block);
      },
      status: () => ({ size: flash.size }),
    };
  };
  const update = () => {
    const pieces = [];
    return {
      write: (bytes) => pieces.push(Buffer.from(bytes)),
      complete() {
        if (!Buffer.concat(pieces).equals(board.validImage)) throw new Error("end failed");
        board.image = "new";
      },
      close() {},
    };
  };
  return { "embedded:storage/flash": { open }, "embedded:update": { open: update } };
}

function uartModule(board) {
  return class Uart {
    waiting = [];
    constructor(uart) {
      this.name = board.config.ports.find((port) => port.uart === uart).name;
      this.errorsBefore = board.parityErrors(this.name);
      board.run.devices.add(this);
      board.onUartOpen();
    }
    configure(baud, parity, stopBits) {
      const onData = (bytes) => {
        this.waiting.push(...bytes);
        board.run.after(0, () => this.onReadable());
      };
      this.port?.close();
      if (board.run.hasEnded) return;
      this.port = board.panel
        .medium(this.name)
        .open({ baud, parity: ["none", "odd", "even"][parity], stopBits }, { onData });
    }
    read() {
      return this.waiting.length > 0 ? Uint8Array.from(this.waiting.splice(0)).buffer : undefined;
    }
    write(bytes) {
      if (!board.run.hasEnded) this.port.write(bytes);
    }
    errors(kind) {
      return kind === 0 ? board.parityErrors(this.name) - this.errorsBefore : 0;
    }
    close() {
      board.run.devices.delete(this);
      this.port?.close();
    }
  };
}

/** An input as the C module has it, which the test tells of each pulse. */
function pulsesModule(board) {
  return class Contact {
    pulses = 0;
    constructor(readonly pin) {
      board.run.devices.add(this);
    }
    onPulse() {
      this.pulses++;
      this.lastAtMs = board.clock.monotonicMs();
    }
    count = () => this.pulses;
    lapses = () => 0;
    sinceLastMs = () => board.clock.monotonicMs() - this.lastAtMs;
    close() {
      board.run.devices.delete(this);
    }
  };
}

/** The station of the C module, on a fake UART. */
function mstpModule(board) {
  return function Mstp(uart, mac, maxMaster, baud) {
    const { run } = board;
    const clock = { monotonicMs: () => board.clock.monotonicMs(), after: run.after };
    const onNews = uart.onReadable;
    const open = async (_name, _settings, listener) => {
      uart.onReadable = () => {
        const buffer = uart.read();
        if (buffer) listener.onData(new Uint8Array(buffer));
      };
      return { latencyMs: 20, write: (bytes) => uart.write(bytes), close() {} };
    };
    const task = fakeMstp(clock, open)("", { mac, maxMaster, baud }, onNews);
    const { close } = task;
    return Object.assign(task, {
      close() {
        close();
        uart.close();
      },
    });
  };
}

function interfaceModule(board) {
  return class Interface {
    MAC = "24:0a:c4:00:3f:a2";
    get connection() {
      return board.hasLink && (!board.config.wifi || board.isJoined) ? 500 : 200;
    }
    get address() {
      return this.connection === 500 ? (this.fixed?.address ?? "192.168.1.77") : "fe80::1";
    }
    configure(options) {
      this.fixed = options.static;
    }
    connect({ SSID, password }) {
      board.isJoined = SSID === board.wifi?.ssid && password === board.wifi.password;
    }
    disconnect() {
      board.isJoined = false;
    }
  };
}

export function fakeModules(board) {
  return {
    ...timeModules(board),
    ...tcpModules(board),
    ...flashModules(board),
    "embedded:io/socket/udp": udpModule(board),
    "metergate/pulses": pulsesModule(board),
    "metergate/mstp": mstpModule(board),
    "embedded:network/mqtt/client": FakeMqttClient,
    "metergate/uart": uartModule(board),
    "metergate/interface": interfaceModule(board),
    "mc/config": board.config,
    "text/encoder": TextEncoder,
    "embedded:RTC/PCF85063": class {
      get time() {
        return board.chipOffsetMs && 1000 * Math.floor((board.chipOffsetMs + board.clock.monotonicMs()) / 1000);
      }
      set time(wallMs) {
        board.chipOffsetMs = wallMs - board.clock.monotonicMs();
      }
    },
    "metergate/chip": {
      resetReason: () => board.run.resetReason,
      feedWatchdog: () => board.run.feedWatchdog(),
      isOnTrial: () => board.image === "on trial",
      confirmImage: () => Object.assign(board, { image: "confirmed" }),
      wasRolledBack: () => board.image === "rolled back",
      memory: () => 0,
      isPinLow: (pin) => pin === board.config.button && board.isButtonDown,
      useNameServer: (address) => Object.assign(board, { nameServer: address }),
      setAccessPoint: (ssid) => Object.assign(board, { accessPoint: ssid }),
      restart: () => board.run.end(3),
    },
  };
}
