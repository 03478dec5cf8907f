import type { Config } from "../config/config.ts";
import { describeSettings } from "../platform/serial.ts";
import { expectedLoad } from "../polling/load.ts";

export function checkCommand(config: Config): void {
  console.log(`${config.name}: the configuration is valid.`);
  for (const bus of config.buses) {
    const load = expectedLoad(config, bus);
    console.log(`\nBus ${bus.name} (${bus.protocol}, ${bus.port}): expected load ${Math.round(100 * load)}%`);
    for (const { id, model, unit, address, secondary, line, everyMs } of config.meters.filter(
      (meter) => meter.bus === bus,
    )) {
      const cells = [`unit ${unit}`, id, model.id, secondary ? `secondary ${secondary}` : `address ${address}`];
      console.log(
        `  ${cells.map((cell, index) => cell.padEnd([8, 14, 10, 18][index])).join(" ")} ${describeSettings(line)}, every ${everyMs / 1000} s`,
      );
    }
    if (load > 1)
      console.log(
        '  Overloaded: meters will be read less often than set, and may go stale. Raise "every" or the baud rate.',
      );
  }
}
