import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bundleFirmware, OUTPUT } from "../../../boards/tools/bundle.js";
import { merged } from "../../../boards/tools/image.js";
import { componentsOf, queueFaults } from "../../../boards/tools/native-needs.js";
import {
  BOARDS,
  boardFile,
  manifestOf,
  partitionsOf,
  prepareBoard,
  sdkconfigOf,
} from "../../../boards/tools/sdk.js";
import { AREA_BYTES } from "../../../src/storage/areas.ts";

const textsIn = (value) => (typeof value === "object" ? Object.values(value).flatMap(textsIn) : [String(value)]);
const pinsIn = (value, key = "") =>
  typeof value === "object"
    ? Object.entries(value).flatMap(([name, member]) => pinsIn(member, name))
    : /^(transmit|receive|direction|button|data|clock|di\d|.*_pin)$/.test(key)
      ? [value]
      : [];

test("the bundle has no simulator or host code, and the manifests name only files that exist", async () => {
  const sources = await bundleFirmware();
  assert.ok(sources.some((path) => path.endsWith("moddable/tcp.ts")));
  assert.equal(
    sources.filter((path) => /simulator|cli\/|platform\/node|node_modules/.test(path.replace(process.cwd(), ""))),
    [],
  );

  // Of the tenancies, the firmware has the store alone.
  assert.ok(sources.some((path) => path.endsWith("storage/document-store.ts")));
  assert.equal(
    sources.filter((path) => /src\/(statements|web)\//.test(path)),
    [],
  );

  assert.not.match(readFileSync(join(OUTPUT, "main.js"), "utf8"), "class MstpNode");

  for (const board of BOARDS) prepareBoard(board);
  const manifests = [
    "manifest.json",
    "src/platform/moddable/manifest.json",
    "host-tests/firmware/linux/manifest.json",
  ];
  for (const manifest of [...manifests, ...BOARDS.map((board) => boardFile(board, "manifest.json"))]) {
    const named = textsIn(JSON.parse(readFileSync(manifest, "utf8"))).filter(
      // An include folder of a component is relative to that component.
      (text) => text.startsWith(".") && !text.includes("espressif__"),
    );
    assert.ok(named.length > 0);
    for (const path of named.map((text) => resolve(dirname(manifest), text))) {
      const hasStem = () => readdirSync(dirname(path)).some((name) => name.startsWith(`${basename(path)}.`));
      assert.ok(existsSync(path) || hasStem(), `${manifest}: ${path}`);
    }
  }
});

const manifestAt = (path) => JSON.parse(readFileSync(path, "utf8"));
const NATIVE = "src/platform/moddable/native";

test("every manifest names its components where mcconfig looks: under the platform, and nowhere else", () => {
  const placesOf = (value, path) =>
    Object.entries(Object(value) === value ? value : {}).flatMap(([key, member]) =>
      key === "dependency" ? [path] : placesOf(member, `${path} ${key}`),
    );
  const manifests = ["boards", "src"]
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
    .filter((path) => path.endsWith("manifest.json"));
  const places = ["manifest.json", ...manifests].flatMap((path) => placesOf(manifestAt(path), path));
  assert.ok(places.length > BOARDS.length);
  assert.equal(
    places.filter((place) => !place.endsWith(".json platforms esp32/*")),
    [],
  );
});

test("the message queue holds all that our C can have pending, and a new source is noticed", () => {
  const { queueLength } = manifestAt("src/platform/moddable/manifest.json").defines.task;
  const ours = readdirSync(NATIVE, { recursive: true })
    .filter((name) => /\.[ch]$/.test(name))
    .map((name) => [name, readFileSync(join(NATIVE, name), "utf8")]);
  const sources = [...ours, ["xsHost.c", "modMessagePostToMachine"]];
  assert.equal(queueFaults(sources, queueLength), []);
  assert.match(queueFaults(sources, 4).join(), "5 messages can be pending");
  assert.match(queueFaults([["pin.c", "modMessagePostToMachineFromISR(the)"]], 9).join(), "pin.c posts");
});

test("our C never half-closes a socket, which makes lwIP free a connection twice", () => {
  assert.not.match(readFileSync(join(NATIVE, "sockets.c"), "utf8"), /\bshutdown\(/);
});

test("a header is traced to its component, and an unknown one is not passed over", () => {
  const source = ["xs.h", "driver/uart.h", "lwip/sockets.h", "esp_eth.h", "esp_eth_mac_w5500.h", "esp_mac.h"]
    .map((header) => `#include "${header}"`)
    .join("\n");
  const isOwn = (header) => header === "xs.h";
  assert.equal(componentsOf(source, isOwn), ["esp_driver_uart", "lwip", "esp_eth", "espressif__w5500"]);
  assert.throws(() => componentsOf('#include "esp_now.h"', isOwn), /esp_now/);
});

test("the file for address 0 has each part at its offset, and erased flash between", () => {
  assert.is(
    merged([
      [4, Buffer.of(3)],
      [1, Buffer.of(1, 2)],
    ]).toString("hex"),
    "ff0102ff03",
  );
});

test("a board is named to mcconfig by a path that survives lower case, wherever the checkout lies", () => {
  for (const board of BOARDS) {
    const options = prepareBoard(board);
    assert.is(options[options.indexOf("-p") + 1], `esp32:${join("boards", board.toLowerCase())}`);
  }
});

for (const board of BOARDS) {
  test(`${board}: its partitions fill the flash, no pin has two jobs, and updates know it`, () => {
    const { config, defines } = manifestOf(board);
    const sdkconfig = sdkconfigOf(board);
    const partitions = partitionsOf(board);
    let end = 0x9000;
    for (const { name, type, offset, size } of partitions) {
      assert.equal([offset, offset % (type === "app" ? 0x10000 : 0x1000)], [end, 0], name);
      end += size;
    }
    assert.is(end, 2 ** 20 * (/FLASHSIZE_(\d+)MB=y/.exec(sdkconfig)?.[1] ?? 4));
    for (const area of [
      ...(end > 4 * 2 ** 20 ? ["ota_0", "ota_1", "otadata"] : ["factory"]),
      "config",
      "starts",
      ...Object.keys(AREA_BYTES),
    ]) {
      assert.ok(
        partitions.some(({ name }) => name === area),
        area,
      );
    }
    const pins = pinsIn({ config, defines });
    assert.equal([...new Set(pins)], pins);
    assert.equal([config.board, Number(config.wifi ?? 0)], [board, defines.board.wifi]);
    assert.match(sdkconfig, `CONFIG_APP_PROJECT_VER="metergate ${board}"`);
    assert.ok(existsSync(boardFile(board, "README.md")));
  });
}

test("a Wi-Fi board's receive window fits its buffers, as ESP-IDF demands, and no socket can hold them", () => {
  const sdkconfigs = BOARDS.filter((board) => manifestOf(board).config.wifi).map(sdkconfigOf);
  assert.ok(sdkconfigs.length > 0);
  for (const sdkconfig of sdkconfigs) {
    const setting = (name) => Number(new RegExp(`^CONFIG_ESP_WIFI_${name}=(\\d+)`, "m").exec(sdkconfig)?.[1]);
    const most = Math.min(2 * setting("STATIC_RX_BUFFER_NUM"), setting("DYNAMIC_RX_BUFFER_NUM"));
    assert.ok(setting("RX_BA_WIN") <= most);
    assert.match(sdkconfig, "CONFIG_LWIP_L2_TO_L3_COPY=y");
  }
});

test("without the SDK, the firmware commands say how to install it", () => {
  for (const args of [[join("boards/tools/build.js"), BOARDS[0]], ["boards/tools/check.js"]]) {
    const { status, stderr } = spawnSync(process.execPath, args, {
      encoding: "utf8",
      env: { ...process.env, MODDABLE: "" },
    });
    assert.equal([status, stderr.includes("xs-dev setup")], [1, true]);
  }
});

test.run();
