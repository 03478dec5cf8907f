import esbuild from "rollup-plugin-esbuild";

export default {
  input: "src/cli/main.ts",
  output: { file: "dist/metergate.js", format: "es", banner: "#!/usr/bin/env node" },
  external: [/^node:/, "commander", "serialport"],
  plugins: [esbuild({ target: "es2022" })],
};
