const TWIN = /\/\*\*(?:(?!\*\/)[\s\S])*@twin\b[\s\S]*?\*\/\n(export )?function (\w+)/g;

/** The names of the functions that a source marks `@twin`. */
export const twinsIn = (source) => [...source.matchAll(TWIN)].map(([, , name]) => name);

/**
 * A rollup plugin, to run before TypeScript is compiled. It binds each function marked `@twin` to the C function of its
 * name in src/platform/moddable/native/twins. The TypeScript one is then unused, and is shaken out.
 */
export function nativeTwins() {
  return {
    name: "native-twins",
    transform: (source) =>
      source.replace(
        TWIN,
        (_, exported = "", name) =>
          `${exported}const ${name} = /* @__PURE__ */ native("xs_twin_${name}");\nfunction ${name}$replaced`,
      ),
  };
}
