export default Object.freeze({
  start() {
    return native("xs_link_start").call(this);
  },
  isRunning() {
    return native("xs_link_isRunning").call(this);
  },
  configure(hostname, address, mask, gateway, nameServer) {
    return native("xs_link_configure").call(this, hostname, address, mask, gateway, nameServer);
  },
  address() {
    return native("xs_link_address").call(this);
  },
  mac() {
    return native("xs_link_mac").call(this);
  },
});
