import { test } from "uvu";
import * as assert from "uvu/assert";
import { CsvReader } from "../../../src/util/csv-reader.ts";
import { textOf } from "../../../src/util/text-reader.ts";
import { decoded, hasCodePage, likelyCodePage, samplesOf } from "../../../src/web/format/code-pages.ts";

/** Python's codecs wrote these bytes. */
const FOREIGN = [
  ["ru", "Дом", "c4eeec"],
  ["ru", "Цех 2", "d6e5f52032"],
  ["ru", "Кв. 5", "cae22e2035"],
  ["ru", "Подвал", "cfeee4e2e0eb"],
  ["ru", "Пётр", "cfb8f2f0"],
  ["ru", "Офис", "cef4e8f1"],
  ["ru", "Щит", "d9e8f2"],
  ["ru", "12б", "3132e1"],
  ["ru", "Корпус А", "caeef0eff3f120c0"],
  ["ru", "ТП-1", "d2cf2d31"],
  ["ja", "山田", "8e529363"],
  ["ja", "田中", "93639286"],
  ["ja", "東京", "938c8b9e"],
  ["ja", "さくら", "82b382ad82e7"],
  ["ja", "テナントA", "836583698393836741"],
  ["ja", "1階", "318a4b"],
  ["ja", "A棟", "41938f"],
  ["ja", "鈴木", "97e996d8"],
  ["ja", "電灯", "93649394"],
  ["el", "Γη", "c3e7"],
  ["el", "Κουζίνα", "caeff5e6dfede1"],
  ["pl", "Łódź", "a3f3649f"],
  ["pl", "Michał", "4d69636861b3"],
  ["zh-CN", "厨房", "b3f8b7bf"],
  ["ko", "주방", "c1d6b9e6"],
  ["zh-TW", "廚房", "bc70a9d0"],
];
const WESTERN = [
  ["Küche", "4bfc636865"],
  ["Größe", "4772f6df65"],
  ["Straße", "53747261df65"],
  ["Café à côté", "436166e920e02063f474e9"],
  ["Pääkeskus", "50e4e46b65736b7573"],
  ["Instalação", "496e7374616c61e7e36f"],
  ["Nº 5", "4eba2035"],
  ["m³/h", "6db32f68"],
  ["50 °C", "353020b043"],
  ["„Öl“", "84d66c93"],
  ["Haus “A”", "4861757320934194"],
  ["l’œil", "6c929c696c"],
  ["5 €", "352080"],
  ["Ø20", "d83230"],
  ["Sørø", "53f872f8"],
  ["Þórður", "def372f07572"],
  ["A – B", "4120962042"],
  ["«Été»", "abc974e9bb"],
  ["Škoda", "8a6b6f6461"],
  ["¿Qué?", "bf5175e93f"],
  ["äöü", "e4f6fc"],
  ["2×3", "32d733"],
  ["Bäckerei Süß", "42e4636b657265692053fcdf"],
  ["1º", "31ba"],
  ["créée", "6372e9e965"],
];

const fileOf = (hex) => Buffer.concat([Buffer.from("id;name\r\na;"), Buffer.from(hex, "hex"), Buffer.from("\r\n")]);
const nameIn = (file) => new CsvReader(file, (cell) => ["id", "name"].includes(cell)).next()[1];

test("the gateway refuses a name in another code page, and says what to do", () => {
  for (const [, name, hex] of FOREIGN)
    assert.throws(() => nameIn(fileOf(hex)), /line 2: .* save it as UTF-8/, name);
});

test("it reads Western names", () => {
  for (const [name, hex] of WESTERN) assert.is(nameIn(fileOf(hex)), name);
});

test("the page decodes the others, and offers the code page of the browser's language", () => {
  for (const [language, name, hex] of FOREIGN) {
    assert.ok(hasCodePage(fileOf(hex)), name);
    assert.equal(samplesOf(decoded(fileOf(hex), likelyCodePage(language))), [name]);
  }
  for (const encoding of ["utf8", "utf16le"]) assert.not(hasCodePage(Buffer.from("id;name\na;Кухня", encoding)));
  assert.is(decoded(fileOf("fc"), "shift_jis"), undefined);
});

test("bytes that are no user's file are never refused", () => {
  assert.is(textOf(Buffer.from("caf3f5edff", "hex")), "Êóõíÿ");
});

test.run();
