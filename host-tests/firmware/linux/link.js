const LOOPBACK = 0x7f000001;

export default Object.freeze({
  start() {},
  isRunning: () => true,
  configure() {},
  address: () => LOOPBACK,
  mac: () => "02:00:00:00:00:01",
});
