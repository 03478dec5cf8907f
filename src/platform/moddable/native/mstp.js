export default class Mstp extends Native("xs_mstp_destructor") {
  constructor(uart, mac, maxMaster, baud) {
    super();
    this.uart = uart;
    this.start(uart, mac, maxMaster, baud);
  }
  start(uart, mac, maxMaster, baud) {
    return native("xs_mstp_start").call(this, uart, mac, maxMaster, baud);
  }
  stop() {
    return native("xs_mstp_stop").call(this);
  }
  request(type, destination, data) {
    return native("xs_mstp_request").call(this, type, destination, data);
  }
  withdraw() {
    return native("xs_mstp_withdraw").call(this);
  }
  reply(destination, data) {
    return native("xs_mstp_reply").call(this, destination, data);
  }
  take() {
    return native("xs_mstp_take").call(this);
  }
  frame() {
    return native("xs_mstp_frame").call(this);
  }
  ageMs() {
    return native("xs_mstp_ageMs").call(this);
  }
  status() {
    return native("xs_mstp_status").call(this);
  }
  close() {
    this.stop();
    this.uart.close();
  }
}
