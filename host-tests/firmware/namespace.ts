import { execFileSync, spawnSync } from "node:child_process";

/** A board's listeners bind every interface, so the script starts again in a network that has only loopback. */
export function enterOwnNetwork() {
  // mDNS needs a route for its group.
  const setUp = "link set lo up\nroute add 224.0.0.0/4 dev lo\n";
  if (process.env.METERGATE_OWN_NETWORK) return void execFileSync("ip", ["-batch", "-"], { input: setUp });
  const script = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  const env = { ...process.env, METERGATE_OWN_NETWORK: "1" };
  const { status, error } = spawnSync("unshare", ["--net", "--map-root-user", ...script], {
    stdio: "inherit",
    env,
  });
  if (error) console.error(`This needs Linux's unshare and ip: ${error.message}`);
  process.exit(status ?? 1);
}
