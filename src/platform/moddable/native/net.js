export default Object.freeze({
  start(onEvent) {
    return native("xs_net_start").call(this, onEvent);
  },
  listen(port) {
    return native("xs_net_listen").call(this, port);
  },
  accept(handle) {
    return native("xs_net_accept").call(this, handle);
  },
  connect(address, port) {
    return native("xs_net_connect").call(this, address, port);
  },
  openDatagrams(port, group) {
    return native("xs_net_openDatagrams").call(this, port, group);
  },
  read(handle, limit) {
    return native("xs_net_read").call(this, handle, limit);
  },
  peerAddress(handle) {
    return native("xs_net_peerAddress").call(this, handle);
  },
  peerPort(handle) {
    return native("xs_net_peerPort").call(this, handle);
  },
  room(handle) {
    return native("xs_net_room").call(this, handle);
  },
  write(handle, bytes) {
    return native("xs_net_write").call(this, handle, bytes);
  },
  sendTo(handle, bytes, address, port) {
    return native("xs_net_sendTo").call(this, handle, bytes, address, port);
  },
  close(handle) {
    return native("xs_net_close").call(this, handle);
  },
  beginLookup(name) {
    return native("xs_net_beginLookup").call(this, name);
  },
  takeLookup() {
    return native("xs_net_takeLookup").call(this);
  },
});
