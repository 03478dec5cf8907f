import config from "mc/config";
import Mstp from "metergate/mstp";
import Uart from "metergate/uart";
import { constant } from "../../util/constant.ts";
import type { OpenMstp } from "../mstp.ts";
import type { LineSettings, OpenSerial, Parity, SerialListener, SerialPort, UartErrors } from "../serial.ts";

const PARITIES: readonly Parity[] = constant(["none", "odd", "even"]);
const PARITY_ERRORS = 0;
const FRAMING_ERRORS = 1;
const OVERRUNS = 2;
/** The UART hands over what it has about every 10 ms, and the event loop may be busy. */
const LATENCY_MS = 40;

function openUart(name: string): Uart {
  const pins = config.ports.find((port) => port.name === name);
  if (!pins) throw new Error("this board has no such port");
  return new Uart(pins.uart, pins.transmit, pins.receive, pins.direction ?? -1);
}

class BoardPort implements SerialPort {
  private readonly uart: Uart;
  /** M-Bus's checksum is a mere sum, and relies on parity. Undefined on other ports. */
  private parityErrors: number | undefined;

  constructor(
    name: string,
    private readonly listener: SerialListener,
  ) {
    this.uart = openUart(name);
    this.parityErrors = name === "mbus" ? 0 : undefined;
    this.uart.onReadable = () => this.drain();
  }

  get latencyMs(): number {
    return LATENCY_MS;
  }

  get holdsFrames(): boolean {
    return false;
  }

  async configure({ baud, parity, stopBits }: LineSettings): Promise<void> {
    this.uart.configure(baud, PARITIES.indexOf(parity), stopBits);
  }

  write(bytes: Uint8Array): void {
    this.uart.write(bytes);
  }

  errors(): UartErrors {
    const { uart } = this;
    return {
      parity: uart.errors(PARITY_ERRORS),
      framing: uart.errors(FRAMING_ERRORS),
      overrun: uart.errors(OVERRUNS),
    };
  }

  close(): void {
    this.uart.close();
  }

  drain(): void {
    const buffer = this.uart.read();
    if (!buffer) return;
    const before = this.parityErrors;
    if (before !== undefined) this.parityErrors = this.uart.errors(PARITY_ERRORS);
    // Spoilt bytes still show that something was on the line.
    this.listener.onData(this.parityErrors === before ? new Uint8Array(buffer) : Uint8Array.of(0));
  }
}

export const openSerial: OpenSerial = async (name, settings, listener) => {
  const port = new BoardPort(name, listener);
  try {
    await port.configure(settings);
  } catch (error) {
    port.close();
    throw error;
  }
  return port;
};

export const openMstp: OpenMstp = (name, { baud, mac, maxMaster }, onNews) => {
  const uart = openUart(name);
  try {
    uart.onReadable = onNews;
    uart.configure(baud, PARITIES.indexOf("none"), 1);
    return new Mstp(uart, mac, maxMaster, baud);
  } catch (error) {
    uart.close();
    throw error;
  }
};
