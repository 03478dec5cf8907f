import { test } from "uvu";
import * as assert from "uvu/assert";
import { codeInFlash, opcodesOf } from "../../../boards/tools/code-in-flash.js";

const opcodes = opcodesOf(`const txS1 gxCodeSizes[XS_CODE_COUNT] ICACHE_FLASH_ATTR = {
	1 /* XS_NO_CODE */,
	2 /* XS_CODE_CODE_1 */,
	2 /* XS_CODE_CODE_ARCHIVE_1 */,
#ifdef mx32bitID
	5 /* XS_CODE_PROFILE */,
#else
	3 /* XS_CODE_PROFILE */,
#endif
	-2 /* XS_CODE_STRING_2 */,
	-2 /* XS_CODE_STRING_ARCHIVE_2 */,
	0 /* XS_CODE_GET_PROPERTY */,
	1 /* XS_CODE_END */,
};`);
const [CODE, CODE_IN_FLASH, PROFILE, TEXT, TEXT_IN_FLASH, GET, END] = [1, 2, 3, 4, 5, 6, 7];
const slot = (...bytes) =>
  `.code = { (txByte*)"${bytes.map((byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("")}", NULL }`;

test("inner functions and texts stay in flash, and operands that look like their opcodes are left alone", () => {
  const withOpcodes = (code, text) =>
    slot(PROFILE, CODE, TEXT, code, 7, text, 3, 0, CODE, TEXT, 0, END, GET, TEXT, CODE, END, 0, 0xff);
  assert.is(codeInFlash(withOpcodes(CODE, TEXT), opcodes), withOpcodes(CODE_IN_FLASH, TEXT_IN_FLASH));
});

test("the build stops at bytecode or C that is not understood", () => {
  assert.throws(
    () => codeInFlash(slot(TEXT, 9, 0, ...Array(8).fill(0), END), opcodes),
    /bytecode is not as expected/,
  );
  assert.throws(() => codeInFlash("no function", opcodes), /linker is not as expected/);
  assert.throws(() => codeInFlash(slot(END), opcodes.slice(0, 2)), /linker is not as expected/);
});

test.run();
