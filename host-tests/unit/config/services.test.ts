import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseConfig } from "../../../src/config/parse.ts";
import { configText } from "../../../src/config/write.ts";

const BASE = { name: "Panel A / Küche", buses: { RS485: { protocol: "modbus", port: "/dev/a" } }, meters: [] };
const parse = (more, previous) => parseConfig(Buffer.from(JSON.stringify({ ...BASE, ...more })), previous);
const written = (config, withSecrets) => [...configText(config, withSecrets)].join("");
const BODY = `M${"IIB+/".repeat(300)}=`;
const LOGIN = { url: "mqtts://Broker.example", username: "panel", password: "hunter2" };

test("a URL is enough for MQTT, and the id stays when the gateway is renamed", () => {
  const config = parse({ mqtt: { url: "mqtt://[::1]" } });
  const { host, port, tls, id, everyMs, homeAssistant } = config.mqtt;
  assert.equal([host, port, tls, id, everyMs, homeAssistant], ["::1", 1883, false, "panel-a-k-che", 10_000, true]);
  assert.equal(parseConfig(Buffer.from(written({ ...config, name: "B" }, true))).mqtt, config.mqtt);
  assert.is(parse({ name: BASE.name.normalize("NFD"), mqtt: { url: "mqtt://host" } }).mqtt.id, id);
  assert.is(parse({ mqtt: { url: "" } }).mqtt, undefined);
});

test("the password is never read back, and is kept only for the same host and user", () => {
  const config = parse({ mqtt: LOGIN });
  const { mqtt } = JSON.parse(written(config, false));
  assert.not.match(JSON.stringify(mqtt), "hunter2");
  const passwords = [{}, { url: "mqtts://other.example" }, { username: "other" }, { password: null }].map(
    (change) => parse({ mqtt: { ...mqtt, ...change } }, config).mqtt.password,
  );
  assert.equal(passwords, ["hunter2", undefined, undefined, undefined]);
});

test("a certificate is taken however its lines were broken", () => {
  for (const gap of ["\n", "\r\n", " ", ""]) {
    const ca = [
      "subject=CA",
      "-----BEGIN CERTIFICATE-----",
      ...BODY.match(/.{1,64}/g),
      "-----END CERTIFICATE-----",
    ].join(gap);
    assert.is(
      parse({ mqtt: { ...LOGIN, ca } }).mqtt.ca,
      `-----BEGIN CERTIFICATE-----\n${BODY}\n-----END CERTIFICATE-----`,
    );
  }
});

test("a pass-through is read-only on loopback by default, and is written back", () => {
  const config = parse({ passThrough: [{ bus: "rs485", port: 5021, allow: "10.0.0.1, 10.1.0.0/16" }] });
  const expected = [
    { bus: "RS485", host: "127.0.0.1", port: 5021, allow: ["10.0.0.1", "10.1.0.0/16"], write: false },
  ];
  assert.equal(
    [config.passThrough, parseConfig(Buffer.from(written(config, true))).passThrough],
    [expected, expected],
  );
});

test("what is wrong is named, and no message repeats a secret", () => {
  const entry = { bus: "rs485", port: 5021, allow: ["10.0.0.1"] };
  const cases = [
    [{ mqtt: { url: "mqtt://user:hunter2@host" } }, "mqtt.url: put the login into username"],
    [{ mqtt: { url: "ws://host" } }, "mqtt.url: a broker is"],
    [{ mqtt: { url: "mqtt://host:70000" } }, "mqtt.url: a broker is"],
    [{ mqtt: { username: "panel" } }, "mqtt.url: missing"],
    [{ mqtt: { url: "mqtt://host", password: "hunter2" } }, "mqtt.username: missing"],
    [{ mqtt: { ...LOGIN, ca: "/etc/ca.pem" } }, "mqtt.ca: takes the certificate's own text"],
    [{ mqtt: { url: "mqtt://host", ca: BODY } }, "only with an mqtts://"],
    [{ mqtt: { ...LOGIN, id: "a/b" } }, "mqtt.id: takes"],
    [{ mqtt: LOGIN, name: "Щит" }, "mqtt.id: missing"],
    [{ mqtt: { ...LOGIN, prefix: "a/#" } }, "mqtt.prefix: takes"],
    [{ passThrough: [{ ...entry, allow: [] }] }, "allow: list who may connect"],
    [{ passThrough: [{ ...entry, allow: ["plc"] }] }, "not an IPv4 address"],
    [{ passThrough: [{ ...entry, bus: "mbus" }] }, 'there is no bus "mbus"'],
    [{ passThrough: [{ ...entry, port: 5020 }] }, "has the port 5020 too"],
    [{ passThrough: [entry, { ...entry, port: 5022 }] }, "has a pass-through already"],
  ];
  for (const [more, words] of cases) {
    assert.throws(
      () => parse(more),
      ({ message }) => message.includes(words) && !message.includes("hunter2"),
      words,
    );
  }
});

test.run();
