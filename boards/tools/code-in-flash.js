// A preloaded function lies in flash, but its bytecode is the kind for RAM: it copies an inner function's code into the
// heap for each closure, and a literal text at each use. XS has a second opcode for both, which only points to them, and its
// linker uses those for modules that are not preloaded. This gives them to the preloaded ones too.

const COPYING = /^(CODE|STRING)_([124])$/;
const ID_BYTES = 2;
/** The linker writes a function's whole chunk, which is filled up to a multiple of this. */
const CHUNK_ALIGNMENT = 8;
const FUNCTION = /(\.code = \{ \(txByte\*\)")((?:\\x\w\w)+)/g;

/**
 * By opcode, from the table in XS's xsCommon.c. A size of 0 means that an id follows, and a negative one that so many
 * bytes give the length of a text.
 */
export function opcodesOf(source) {
  const [table] = /gxCodeSizes\[XS_CODE_COUNT\][^}]*/.exec(source);
  const rows = table.replace(/#ifdef mx32bitID[^#]*#else/g, "").matchAll(/(-?\d) \/\* XS_(?:CODE_)?(\w+) \*\//g);
  return Array.from(rows, ([, size, name]) => ({ name, size: Number(size) }));
}

function lengthAt(code, at, size) {
  if (size >= 0) return size || 1 + ID_BYTES;
  return at - size < code.length ? 1 - size + code.readUIntLE(at + 1, -size) : Infinity;
}

/** An inner function's code follows its opcode in line, so one walk covers it too. */
function amend(code, opcodes, replacements) {
  let lastEnd = -Infinity;
  for (let at = 0; at < code.length && code[at] < opcodes.length; ) {
    const { name, size } = opcodes[code[at]];
    if (name.startsWith("END")) lastEnd = at;
    code[at] = replacements[code[at]];
    at += lengthAt(code, at, size);
  }
  if (lastEnd < code.length - CHUNK_ALIGNMENT) throw new Error("this SDK's bytecode is not as expected");
  return code;
}

/** Takes the text of the linker's mc.xs.c. */
export function codeInFlash(linked, opcodes) {
  const names = opcodes.map(({ name }) => name);
  const replacements = names.map((name, code) =>
    COPYING.test(name) ? names.indexOf(name.replace(COPYING, "$1_ARCHIVE_$2")) : code,
  );
  if (replacements.includes(-1) || linked.search(FUNCTION) < 0)
    throw new Error("this SDK's linker is not as expected");
  return linked.replace(FUNCTION, (_, head, escaped) => {
    const code = amend(Buffer.from(escaped.replaceAll("\\x", ""), "hex"), opcodes, replacements);
    return head + code.toString("hex").replace(/../g, "\\x$&");
  });
}
