export default class Mstp extends Native("xs_mstp_destructor") {
  constructor(uart, mac, maxMaster, baud) {
    super();
    this.uart = uart;
    native("xs_mstp_open").call(this, uart, mac, maxMaster, baud);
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
    native("xs_mstp_close").call(this);
    this.uart.close();
  }
}
