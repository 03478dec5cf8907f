import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { MODELS } from "../../../../src/meters/catalogue.ts";
import { controlRig } from "../../../support/controls.ts";

const CONTROLLED = MODELS.filter(({ controls }) => controls);
const TEXTS = ["87654321", "4321", "ABC", "WXYZ"];

/** The ends of a field's range, as its description gives them. */
function extremes({ type, min, max, choices, pattern }) {
  if (type === "number") return [min, max];
  if (type === "time") return ["2000-01-01T00:00:00", "2079-12-31T23:58:00"];
  if (type === "text") return TEXTS.filter((text) => new RegExp(`^(?:${pattern})$`).test(text)).slice(0, 1);
  const values = choices.map(({ value }) => value);
  return type === "flags" ? [values.slice(0, 1), values] : [values[0], values.at(-1)];
}

/** Where the manual ties a value to another, or to the series: the values that the simulated meter is to take. */
const TIED = {
  "installation.connection": ["3w4-vector"],
  "wiring.vt_primary": [120, 1_000_000],
  "wiring.system": ["1ph2w-ln", "3ph4w"],
  "pulse_output.constant": [0.01, 500],
  "output.constant": [0.01, 500],
  "tariff_mode.tariff_mode": ["off", "bus"],
  "password_1.new_password": ["AAAA"],
  "password_2.new_password": ["AAAA"],
};

for (const model of CONTROLLED) {
  test(`${model.id}: every setting, command and report works from its description alone`, async () => {
    const { http, send, panel, log, meter } = await controlRig([{ model: model.id, every: 3600 }]);
    const device = panel.meter("m1");
    Object.assign(device.iem ?? {}, { hasTransformers: true, isUnacknowledged: true, inputCount: 7 });
    Object.assign(device.iem?.times ?? {}, { alarmMs: 1e12, partialResetMs: 1e12, inputResetMs: 1e12 });
    if ("relay" in device) device.relay = 0;
    const { controls } = (await http("GET", "/api/meters/m1/controls")).json;
    assert.is(controls.length, model.controls.length);

    let writes = 0;
    for (const [index, { kind, name, path, fields, readable, confirm, columns }] of controls.entries()) {
      if (readable) {
        const { json, text } = await http("GET", path);
        assert.equal(
          Object.keys(json.values ?? json),
          fields.map((field) => field.name),
          `${name}: ${text}`,
        );
        assert.not.match(text, /"code \d|null[,}].*"columns"|^{"values":{[^}]*null/, `${name}: ${text}`);
        if (columns?.length)
          assert.ok(json.rows.length > 0 && json.rows.every((row) => row.length === columns.length), name);
      }
      if (kind === "report") continue;
      const tried = fields.map((field) => TIED[`${name}.${field.name}`] ?? extremes(field));
      const { holds, observe } = model.controls[index];
      for (let round = kind === "command" ? 1 : 0; round < 2; round++) {
        const values = Object.fromEntries(
          fields.map((field, at) => [field.name, tried[at][round] ?? tried[at][0]]),
        );
        const { json, text } = await send(kind === "command" ? "POST" : "PUT", path, {
          ...values,
          confirm: Boolean(confirm),
        });
        assert.is(
          json.verified,
          Boolean(readable || holds || observe),
          `${name} ${JSON.stringify(values)}: ${text}`,
        );
        if (readable && fields[0].type !== "time") assert.equal(json.values, values, name);
        assert.match(log().at(-1), new RegExp(`^m1: (not )?verified: (set|do) ${name}`));
        writes++;
      }
    }
    assert.ok(writes >= 4);
    assert.equal([meter("m1").config.address, meter("m1").config.line], [device.address, device.line]);
  });
}

test("names are unique and fit in a path, and no field takes a name that requests use", () => {
  for (const { id, controls = [] } of MODELS) {
    const names = controls.map(({ name }) => name);
    assert.is(new Set(names).size, names.length, id);
    for (const { name, fields } of controls) {
      const keys = ["confirm", "password", ...fields.map((field) => field.name.toLowerCase())];
      assert.is(new Set(keys).size, keys.length, `${id} ${name}`);
      assert.match([name, ...keys].join(""), /^[a-z0-9_]+$/);
      for (const { choices = [] } of fields)
        assert.ok(choices.every(({ value }) => String(value) === String(value).toLowerCase()));
    }
  }
});

test("the documentation names every control", () => {
  const page = readFileSync("docs/reference/settings.md", "utf8");
  const names = MODELS.flatMap(({ controls = [] }) => controls.map(({ name }) => name.replace(/_\d+$/, "_1")));
  assert.equal(
    names.filter((name) => !page.includes(`\`${name}\``)),
    [],
  );
});

test("whatever resets a counter must be confirmed", () => {
  const resets = MODELS.flatMap(({ controls = [] }) => controls).filter(({ name }) =>
    /^reset_(?!outputs)/.test(name),
  );
  assert.ok(resets.length >= 7);
  assert.equal(
    resets.filter(({ confirm }) => !confirm),
    [],
  );
});

test.run();
