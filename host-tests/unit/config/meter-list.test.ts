import { test } from "uvu";
import * as assert from "uvu/assert";
import { readMeterList } from "../../../src/config/meter-list.ts";
import { meterJson } from "../../../src/config/meters.ts";
import { parseConfig } from "../../../src/config/parse.ts";
import { atOnce } from "../../../src/util/steps.ts";
import { rig } from "../../support/rig.ts";
import { scanRig } from "../../support/scan-rig.ts";

const BUSES = { rs485: { protocol: "modbus", port: "/dev/a" }, mbus: { protocol: "mbus", port: "/dev/b" } };
const METERS = [
  { id: "main", model: "iem3x55", bus: "rs485", address: 1, unit: 1, every: 2.5 },
  {
    id: "shop",
    name: "Café; ground floor",
    model: "le03mb-ct",
    bus: "mbus",
    secondary: "00345678",
    unit: 7,
    parent: "main",
  },
];
const configOf = (meters) => parseConfig(Buffer.from(JSON.stringify({ buses: BUSES, meters })));

function imported(text, configured = [], keepsOthers = true) {
  const { meters } = atOnce(readMeterList(Buffer.from(text), configOf(configured), keepsOthers));
  return JSON.parse(JSON.stringify(meters.map(meterJson)));
}

test("a list gives what the JSON gives, however it was saved", () => {
  const plain =
    'id,name,model,bus,address,secondary,unit,every,parent\nmain,,iem3x55,rs485,1,,1,2.5,\nshop,"Café; ground floor",le03mb-ct,mbus,,00345678,7,,main\n';
  const saved =
    'Panel A;;\r\n;;\r\nMeter ID;NAME;Type;Primary address;Secondary Address;Unit;Every (s);Parent;Room\r\nmain;;iEM3155;"1";;1,0;2,5;;1\r\n;;;\r\nshop;"Café; ground floor";LE-03MB CT;0;345678;7;;Main;2\r\n';
  for (const file of [
    plain,
    `\ufeff${saved}`,
    Buffer.from(saved, "latin1"),
    Buffer.from(`\ufeff${saved}`, "utf16le"),
  ]) {
    assert.equal(imported(file), METERS);
  }
});

test("a schedule's column of CT ratios multiplies nothing, and the column `ratio` does", () => {
  const [iem, sdm] = imported("model,address,CT ratio,VT ratio\niem3255,1,200/5,1\nsdm630,2,200/5,100");
  assert.equal([iem.ratio, sdm.ratio, sdm.voltageRatio], [undefined, undefined, undefined]);
  assert.is(imported("model,address,ratio\nsdm630,2,200/5")[0].ratio, 40);
});

test("a ratio with a mark for thousands is refused, and not read a thousand times too small", () => {
  for (const ratio of ["1.000/5", "1,000/5", "10.000V/100V", "20000/1.000"])
    assert.throws(() => imported(`model;address;ratio\nsdm630;2;${ratio}`), /line 2: ratio: .* mark for thousands/);
  const ratios = imported("model,address,ratio\nsdm630,2,1.125\nsdm630,3,2.5/1").map(({ ratio }) => ratio);
  assert.equal(ratios, [1.125, 2.5]);
});

test("ids and units that are left out are chosen, and a meter keeps its own", () => {
  const list = "model,address,unit\nie38md,7,\nie38md,8,2\niem3155,1,";
  const summary = (meters) => meters.map(({ id, unit, every }) => [id, unit, every]);
  const [main, added] = [
    ["main", 1, 2.5],
    [
      ["rs485-7", 3, undefined],
      ["rs485-8", 2, undefined],
    ],
  ];
  assert.equal(summary(imported(list, METERS)), [main, ["shop", 7, undefined], ...added]);
  assert.equal(summary(imported(list, METERS, false)), [...added, main]);
});

test("a list of a few columns changes only those", () => {
  const [main, shop] = imported("id,name,every\nmain,Incomer,", METERS);
  assert.equal(
    [main, shop],
    [{ id: "main", name: "Incomer", model: "iem3x55", bus: "rs485", address: 1, unit: 1 }, METERS[1]],
  );
});

test("a new parity does not keep the old one's stop bits", () => {
  const old = [{ ...METERS[0], parity: "none", stopBits: 2 }];
  assert.is(imported("id,baud\nmain,9600", old)[0].stopBits, 2);
  assert.is(imported("id,parity\nmain,O", old)[0].stopBits, 1);
});

test("what is wrong or ambiguous is refused with its line", () => {
  for (const [text, message] of [
    ["id,model,address\na,ie38md,5\n\nb,ie38md,5", 'line 4: address: duplicate address 5: meter "a"'],
    ["id,model,address\na,ie38md,5\na,ie38md,6", "line 3: id: duplicate id a"],
    ["id,model,address\na,ie83md,5", 'line 2: model: "ie83md" is unknown'],
    ["id,model,address\na,ie38md,", "line 2: address: missing"],
    ["id,model,address,parent\na,ie38md,5,b", 'line 2: parent: there is no meter "b"'],
    ["id;model;address;every\na;ie38md;5;1.500", 'line 2: every: "1.500" may mean 1500 or 1.5'],
    ["id;model;secondary\na;mbus;1,23457E+15", "line 2: secondary: the spreadsheet has rounded it"],
    ["id,model,adress\na,ie38md,5", 'line 1: the column "adress" is unknown; the nearest known one is "address"'],
    ["id,model,address,every (min)\na,ie38md,5,15", 'line 1: the column "every (min)" is unknown'],
    ["id,model,type\na,ie38md,x", 'line 1: the columns "model" and "type" both give the model'],
    ["id,model,address\n", "no meter"],
    [
      Buffer.from("id,model,address\n\xca\xf3\xf5\xed\xff,ie38md,5", "latin1"),
      "line 2: the text is in a code page",
    ],
  ]) {
    assert.throws(
      () => imported(text),
      (error) => error.message.includes(message),
      message,
    );
  }
});

test("over HTTP a list is previewed, imported, exported and replaced; a refused one changes nothing", async () => {
  const { send, gateway, clock, qualities } = await scanRig(["iem3x55", "ie38md"], { configured: 1 });
  const list = "id,model,address,name,floor\nm1,iem3x55,1,=main,0\nflat,ie38md,2,,1";
  const summary = { added: ["flat"], changed: ["m1"], removed: [], meters: 2, ignoredColumns: ["floor"] };
  assert.equal((await send("POST", "/api/meter-list?check=true", list)).json, summary);
  assert.is((await send("POST", "/api/meter-list?chek=true", list)).status, 400);
  assert.is((await send("PUT", "/api/meter-list", `${list}\nbad,ie38md,999`)).status, 400);
  assert.is(gateway.meters.length, 1);
  assert.equal((await send("POST", "/api/meter-list", list)).json, summary);
  await clock.advance(3000);
  assert.equal(qualities(), ["good", "good"]);

  const { bytes, text } = await send("GET", "/api/meter-list.csv");
  assert.match(text, ",'=main,");
  const unchanged = { added: [], changed: [], removed: [], meters: 2, ignoredColumns: [] };
  assert.equal((await send("PUT", "/api/meter-list", bytes)).json, unchanged);
  assert.equal((await send("PUT", "/api/meter-list", "id,name\nflat,")).json.removed, ["m1"]);
});

test("the list follows separator and decimal, and reads back in each form", async () => {
  const token = "an-admin-token";
  const { http } = await rig([{ model: "iem3x50", every: 1.125, maxCurrent: 62.5 }], { token });
  const forms = {
    "": /,1\.125,.*,62\.5,/,
    "separator=semicolon": /;"1,1250";.*;62,5;/,
    "separator=tab": /\t1\.1250\t.*\t62\.5\t/,
    "decimal=comma": /,"1,1250",.*,"62,5",/,
  };
  for (const [query, row] of Object.entries(forms)) {
    const { bytes, text } = await http("GET", `/api/meter-list.csv?${query}`);
    assert.match(text, row);
    assert.equal((await http("PUT", "/api/meter-list", { body: bytes, token })).json.changed, [], query);
  }
  assert.is((await http("GET", "/api/meter-list.csv?separator=colon")).status, 400);
});

test.run();
