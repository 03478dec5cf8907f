// Lets npm's "prepare" build the package where nothing is installed yet: in a fresh clone, and from a git URL.
import { execSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, realpathSync, renameSync, unlinkSync } from "node:fs";
import { join } from "node:path";

const { env } = process;

/**
 * To build from a git URL, npm starts a second npm in a temporary clone. That one inherits --global, so it moves aside
 * the folder that the first is filling, and leaves a link to the clone there, which would soon lead nowhere.
 */
function undoLinkToClone() {
  if (env.npm_config_global !== "true" || !env._PACOTE_NO_PREPARE_) return;
  const modules = join(env.npm_config_global_prefix, process.platform === "win32" ? "" : "lib", "node_modules");
  const installed = join(modules, env.npm_package_name);
  if (!existsSync(installed) || realpathSync(installed) !== realpathSync(".")) return;
  unlinkSync(installed);
  const aside = readdirSync(modules).find((name) => name.startsWith(`.${env.npm_package_name}-`));
  if (aside) renameSync(join(modules, aside), installed);
  else mkdirSync(installed);
  // What the first npm has unpacked through the link meanwhile.
  if (existsSync("node_modules")) cpSync("node_modules", join(installed, "node_modules"), { recursive: true });
}

function installTools() {
  if (["rollup", "tsc"].every((tool) => existsSync(join("node_modules", ".bin", tool)))) return;
  // The options of the npm that runs this are inherited, and its standard output may be JSON.
  const here = "--global=false --location=project --prefix=. --dry-run=false";
  execSync(`npm ci ${here} --include=dev --ignore-scripts --no-audit --no-fund`, { stdio: ["ignore", 2, 2] });
}

undoLinkToClone();
installTools();
