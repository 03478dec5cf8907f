import Serial from "embedded:io/serial";
import Timer from "timer";

function exists(path) {
  return native("xs_linux_exists").call(this, path);
}

function exchange(uart, bytes) {
  return native("xs_linux_exchange").call(this, uart, bytes);
}

const METER_DELAY_MS = 20;

/** On the pty "uartN" of the working folder. With none, the test answers each request at once, so time can be skipped. */
export default class Uart extends Native("xs_linux_uartDestructor") {
  constructor(uart) {
    super();
    this.uart = uart;
    if (exists(`uart${uart}`)) this.device = `uart${uart}`;
    native("xs_linux_openUart").call(this, uart, this.device !== undefined);
  }
  configure(baud) {
    this.baud = baud;
  }
  read() {
    const { port, reply } = this;
    this.reply = undefined;
    return port ? port.read() : reply;
  }
  write(bytes) {
    if (this.device) {
      // Not before now, since an MS/TP station opens the pty itself.
      this.port ??= new Serial({ device: this.device, baud: 115200, onReadable: () => this.onReadable() });
      return this.port.write(bytes.slice().buffer);
    }
    const reply = exchange(this.uart, bytes);
    if (reply.byteLength === 0) return;
    const wireMs = (11_000 * (bytes.length + reply.byteLength)) / this.baud;
    // A long reply would seem silent until its end, so only as much of its time as a short one takes is waited.
    Timer.set(() => {
      this.reply = reply;
      if (!this.isClosed) this.onReadable();
    }, METER_DELAY_MS + Math.min(wireMs, 60));
  }
  /** Called by an MS/TP station with no pty, when it has something to send. */
  runStationSoon() {
    Timer.set(() => native("xs_linux_runStation").call(this), METER_DELAY_MS);
  }
  errors() {
    return 0;
  }
  close() {
    this.isClosed = true;
    this.port?.close();
    native("xs_linux_closeUart").call(this);
  }
}
