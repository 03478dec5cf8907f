import { join } from "node:path";
import type { Config } from "../config/config.ts";
import { recordingWarning } from "../config/recording.ts";
import { type Gateway, startGateway } from "../gateway/gateway.ts";
import type { Flash, FlashArea } from "../platform/flash.ts";
import { MemoryFlash } from "../platform/memory-flash.ts";
import { openDataFolder } from "../platform/node/data-folder.ts";
import type { Platform } from "../platform/platform.ts";
import { AREA_BYTES, memoryAreas } from "../storage/areas.ts";
import type { ConfigStore } from "../storage/config-store.ts";
import { InputError } from "../util/errors.ts";
import { enlargeLedgerFile } from "./ledger-size.ts";

/** The areas of flash: in the data folder, which is locked until the process ends, or else in memory. */
export async function flashIn(data: string | undefined, ledgerBytes?: number): Promise<(area: FlashArea) => Flash> {
  if (data === undefined && ledgerBytes) throw new InputError("--ledger-size needs --data");
  if (data === undefined) return memoryAreas();
  const folder = await openDataFolder(data, AREA_BYTES, ledgerBytes);
  process.once("exit", folder.close);
  if (ledgerBytes) enlargeLedgerFile(join(data, "ledger.bin"), ledgerBytes);
  return folder.flash;
}

export function stopOnSignal(stop: () => void): void {
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.once(signal, () => {
      stop();
      process.exit(0);
    });
  }
}

export async function runCommand(config: Config, platform: Platform, store?: ConfigStore): Promise<Gateway> {
  const gateway = await startGateway(config, platform, { store, token: process.env.METERGATE_TOKEN || undefined });
  gateway.events.onEvent = platform.log;
  stopOnSignal(gateway.stop);
  const { length } = config.meters;
  console.log(`${config.name}: polling ${length} ${length === 1 ? "meter" : "meters"}.`);
  const warning = recordingWarning(config);
  if (warning) console.log(warning);
  if (gateway.flash("ledger") instanceof MemoryFlash) {
    console.log("Freezes are kept in memory only, and are lost when it stops: give --data to keep them.");
  }
  console.log(`  HTTP        http://${config.http.host}:${gateway.httpPort}`);
  console.log(`  Modbus TCP  ${config.modbusTcp.host}:${gateway.modbusPort}`);
  const { bacnetIp } = config;
  if (bacnetIp)
    console.log(`  BACnet/IP   ${bacnetIp.host}:${bacnetIp.port || "any free port"}, device ${bacnetIp.device}`);
  return gateway;
}
