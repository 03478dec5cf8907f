export default Object.freeze({
  join(ssid, password) {
    return native("xs_wifi_join").call(this, ssid, password);
  },
  leave() {
    return native("xs_wifi_leave").call(this);
  },
  signal() {
    return native("xs_wifi_signal").call(this);
  },
  setAccessPoint(ssid) {
    return native("xs_wifi_setAccessPoint").call(this, ssid);
  },
});
