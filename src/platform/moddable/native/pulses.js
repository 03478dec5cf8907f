export default class Contact extends Native("xs_pulses_destructor") {
  constructor(pin, debounceMs) {
    super();
    native("xs_pulses_open").call(this, pin, debounceMs);
  }
  count() {
    return native("xs_pulses_count").call(this);
  }
  lapses() {
    return native("xs_pulses_lapses").call(this);
  }
  sinceLastMs() {
    return native("xs_pulses_sinceLastMs").call(this);
  }
  close() {
    return native("xs_pulses_close").call(this);
  }
}
