import { test } from "uvu";
import * as assert from "uvu/assert";
import { MemoryFlash } from "../../../src/platform/memory-flash.ts";
import { DocumentStore } from "../../../src/storage/document-store.ts";
import { atOnce } from "../../../src/util/steps.ts";
import { fakeBoard, TOKEN } from "../../support/fake-board.ts";

const owned = (owner) => ({ format: 1, owner });
const versionOf = ({ head }) => /^ETag: (.*)$/m.exec(head)[1].trim();

async function setUp(name = "wt32-eth01") {
  const board = await fakeBoard(name);
  await board.http("POST", "/api/setup", {
    body: { token: TOKEN },
    headers: { "Content-Type": "application/json" },
  });
  return {
    board,
    get: (query = "") => board.http("GET", `/api/tenancies${query}`),
    put: (body, version = undefined) =>
      board.http("PUT", "/api/tenancies", { body, token: TOKEN, headers: version ? { "If-Match": version } : {} }),
  };
}

test("of two editors, the second is told, and the first one's change stays", async () => {
  const { get, put, board } = await setUp();
  const empty = await get();
  assert.equal(empty.json, { format: 1 });
  const first = await put(owned('Müller "}" \\'), versionOf(empty));
  const second = await put(owned("Meier"), versionOf(empty));
  assert.equal([first.status, second.status], [200, 412]);
  assert.match(second.json.error, "someone else has changed");
  const stored = await get();
  assert.equal([stored.json, versionOf(stored)], [owned('Müller "}" \\'), first.json.version]);
  assert.is((await board.http("PUT", "/api/tenancies", { body: owned("Nobody") })).status, 401);
});

for (const name of ["wt32-eth01", "s3-eth-8di-8ro"]) {
  test(`${name} keeps 61420 bytes, and a larger, cut or wrong file changes nothing`, async () => {
    const { get, put } = await setUp(name);
    const full = JSON.stringify(owned("")).length;
    const largest = owned("x".repeat(61_420 - full));
    assert.is((await put(largest)).json.room, 61_420);
    assert.is((await put(owned(`${largest.owner}x`))).status, 413);
    for (const body of ["", '{"format":1,"owner":"}', "tenant,meter\n", "{}{}", "[]"])
      assert.is((await put(body)).status, 400, body);
    assert.equal((await get()).json, largest);
  });
}

test("damage is told, and the edition before is given only to one who asks for it", async () => {
  for (const offset of [0, 9, 13, 25]) {
    const { get, put, board } = await setUp();
    await put(owned("first"));
    assert.is((await get("?previous=true")).status, 404);
    await put(owned("second"));
    const { bytes } = board.partitions.get("tenancies");
    bytes[bytes.length / 2 + offset] ^= 4;
    assert.match((await get()).json.error, "damaged");
    assert.equal((await get("?previous=true")).json, owned("first"));
    await put(owned("third"));
    assert.equal((await get()).json, owned("third"));
  }
});

test("a board without the partition says what to do", async () => {
  const { get, put, board } = await setUp();
  board.partitions.delete("tenancies");
  for (const reply of [await get(), await put(owned("x"))]) {
    assert.is(reply.status, 501);
    assert.match(reply.json.error, "serial port");
  }
});

function save(flash, text) {
  const draft = atOnce(new DocumentStore(flash).draft(text.length));
  draft.write(Buffer.from(text));
  draft.commit();
}

test("a power cut at any byte of a save leaves the old document or the new one", () => {
  const seen = new Set();
  for (let budget = 0, isCut = true; isCut; budget++) {
    const flash = new MemoryFlash(16_384);
    for (const text of ["older", "old"]) save(flash, text);
    let left = budget;
    const spend = () => assert.ok(left-- > 0);
    const failing = Object.assign(Object.create(flash), {
      write: (at, bytes) => bytes.forEach((byte, index) => void [spend(), flash.write(at + index, [byte])]),
      eraseSector: (at) =>
        void [spend(), flash.bytes.fill(0xff, at + 10, at + 4096), spend(), flash.eraseSector(at)],
    });
    try {
      save(failing, "the new one");
      isCut = false;
    } catch {}
    const store = new DocumentStore(flash);
    const [latest] = store.editions();
    assert.ok(!latest.wasReplaced && atOnce(store.isWhole(latest)), `cut after ${budget}`);
    seen.add(String(Buffer.concat([...store.pieces(latest)])));
  }
  assert.equal([...seen], ["old", "the new one"]);
});

test("a reader that two saves overtake gets no mixture", () => {
  const flash = new MemoryFlash(16_384);
  save(flash, "a".repeat(2000));
  const store = new DocumentStore(flash);
  const pieces = store.pieces(store.editions()[0]);
  pieces.next();
  for (const letter of "bc") save(flash, letter.repeat(2000));
  assert.equal([...pieces], []);
});

test.run();
