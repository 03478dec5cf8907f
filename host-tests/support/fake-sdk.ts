import { fakeMstp } from "./fake-mstp.ts";
// The SDK's classes as the ESP32 has them: as strict as their C, on the virtual clock.

import { dotted, ipv4Of } from "../../src/util/addresses.ts";
import { netModule } from "./fake-net.ts";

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

/** The driver fails to start while the board has a `driverFault`. */
function linkModules(board) {
  const isUp = () => board.run.driver === "running" && board.hasLink && (!board.config.wifi || board.isJoined);
  function requireDriver() {
    if (board.run.driver !== "running") board.run.misuse("a call to Wi-Fi before its driver runs");
  }
  const link = {
    start() {
      const { run } = board;
      if (run.driver === "starting" || run.driver === "running") return;
      run.driver = "starting";
      run.after(300, () => Object.assign(run, { driver: board.driverFault ? "failed" : "running" }));
    },
    isRunning() {
      if (board.run.driver === "failed") throw new Error("the driver gave ESP_ERR_TIMEOUT");
      return board.run.driver === "running";
    },
    configure(_hostname, fixedAddress, _mask, _gateway, nameServer) {
      Object.assign(board, { fixedAddress, nameServer: dotted(nameServer) });
    },
    address: () => (isUp() ? board.fixedAddress || ipv4Of("192.168.1.77") : 0),
    mac: () => "24:0a:c4:00:3f:a2",
  };
  const wifi = {
    join(ssid, password) {
      requireDriver();
      board.isJoined = ssid === board.wifi?.ssid && password === board.wifi.password;
    },
    leave() {
      requireDriver();
      board.isJoined = false;
    },
    signal: () => (board.isJoined ? -60 : undefined),
    setAccessPoint(ssid) {
      requireDriver();
      board.accessPoint = ssid;
    },
  };
  return { "metergate/link": link, "metergate/wifi": board.config.wifi ? wifi : undefined };
}

export function fakeModules(board) {
  return {
    ...timeModules(board),
    ...linkModules(board),
    ...flashModules(board),
    "metergate/net": netModule(board),
    "metergate/pulses": pulsesModule(board),
    "metergate/mstp": mstpModule(board),
    "metergate/uart": uartModule(board),
    "metergate/console": {
      write(text) {
        board.terminal = (board.terminal + text).slice(-4000);
      },
      wasKeyPressed() {
        const { isKeyPressed } = board;
        board.isKeyPressed = false;
        return isKeyPressed;
      },
    },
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
      restart: () => board.run.end(3),
    },
  };
}
