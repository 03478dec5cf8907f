export default Object.freeze({
  resetReason() {
    return native("xs_chip_resetReason").call(this);
  },
  feedWatchdog() {
    return native("xs_chip_feedWatchdog").call(this);
  },
  isOnTrial() {
    return native("xs_chip_isOnTrial").call(this);
  },
  confirmImage() {
    return native("xs_chip_confirmImage").call(this);
  },
  wasRolledBack() {
    return native("xs_chip_wasRolledBack").call(this);
  },
  memory(what) {
    return native("xs_chip_memory").call(this, what);
  },
  isPinLow(pin) {
    return native("xs_chip_isPinLow").call(this, pin);
  },
  restart() {
    return native("xs_chip_restart").call(this);
  },
});
