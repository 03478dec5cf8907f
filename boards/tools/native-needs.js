// What a board's C needs of the build. The SDK checks neither: it drops a misplaced component in silence, and a full
// message queue hangs the board.

/** ESP-IDF's component for each header that our C includes. Every program has those with "". */
const COMPONENTS = [
  [
    /^(esp_(attr|cpu|err|freertos_hooks|heap_caps|intr_alloc|mac|rom_sys|system|task_wdt)\.h|sdkconfig\.h|freertos\/|soc\/|hal\/)/,
    "",
  ],
  [/^(\w+)\/include\//, "$1"],
  [/^driver\/spi_master/, "esp_driver_spi"],
  [/^driver\/(\w+)\.h/, "esp_driver_$1"],
  [/^esp_eth_\w+_w5500\.h/, "espressif__w5500"],
  [/^(esp_(eth|event|netif|timer|wifi))\.h/, "$1"],
  [/^lwip\/.*/, "lwip"],
];

/** How many messages each file that posts any can have in the engine's queue at once. */
export const PENDING_MESSAGES = {
  "xsHost.c": 1, // The promise jobs.
  "net.c": 1,
  "uart.c": 3, // One for each UART.
  "_i2c.c": 0, // Only its asynchronous class posts, and the clock chip does not use that.
};

/** The components behind the headers that a C file of ours includes. `isOwn` tells our headers and the SDK's. */
export function componentsOf(source, isOwn) {
  const headers = [...source.matchAll(/#include "([^"]+)"/g)].map(([, header]) => header);
  return headers
    .filter((header) => !isOwn(header))
    .map((header) => {
      const [pattern, component] = COMPONENTS.find(([each]) => each.test(header)) ?? [];
      if (!pattern) throw new Error(`boards/tools/native-needs.js does not know the component of ${header}`);
      return pattern.exec(header)[0].replace(pattern, component);
    })
    .filter(Boolean);
}

/** The components that no header shows. Without the first two a board still links, but is too slow or has no heap. */
export function componentsBehind(sdkconfig) {
  return ["engine_in_ram", ...(/^CONFIG_SPIRAM=y/m.test(sdkconfig) ? ["esp_psram"] : []), "pthread"];
}

/** What is wrong with a queue of this length, for these C files by name. */
export function queueFaults(sources, length) {
  const posting = [...sources].filter(([, text]) => text.includes("modMessagePostToMachine")).map(([name]) => name);
  const unbounded = posting.filter((name) => !(name in PENDING_MESSAGES));
  const most = posting.reduce((sum, name) => sum + (PENDING_MESSAGES[name] ?? 0), 0);
  return [
    ...unbounded.map((name) => `${name} posts messages, and PENDING_MESSAGES has no bound for it`),
    ...(most <= length ? [] : [`${most} messages can be pending, but task.queueLength is ${length}`]),
  ];
}
