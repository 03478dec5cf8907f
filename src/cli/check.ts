import { expectedShortfall } from "../billing/freezing/timetable.ts";
import type { Config, MeterConfig } from "../config/config.ts";
import { ownModels } from "../config/config.ts";
import { recordingWarning } from "../config/recording.ts";
import { expectedLoad } from "../live/polling/load.ts";
import { describeSettings } from "../platform/serial.ts";
import { describeTarget } from "../protocols/lon/addresses.ts";

function meterLine({ id, model, bus, unit, address, secondary, pulse, line, everyMs }: MeterConfig): string {
  const place = bus.channel
    ? describeTarget({ address, secondary })
    : pulse
      ? `input ${pulse.input}`
      : secondary
        ? `secondary ${secondary}`
        : `address ${address}`;
  const cells = [`unit ${unit}`, id, model.id, place].map((cell, index) => cell.padEnd([8, 14, 10, 18][index]));
  const how = pulse ? `${pulse.pulses} pulses/${pulse.counts === "volume" ? "m3" : "kWh"}` : describeSettings(line);
  return `  ${cells.join(" ")} ${how}, every ${everyMs / 1000} s`;
}

export function checkCommand(config: Config): void {
  console.log(`${config.name}: the configuration is valid.`);
  const warning = recordingWarning(config);
  if (warning) console.log(warning);
  for (const { id, title } of ownModels(config)) console.log(`Profile ${id}: ${title}`);
  for (const bus of config.buses) {
    const load = expectedLoad(config, bus);
    console.log(
      bus.protocol === "pulse"
        ? `\nBus ${bus.name} (pulse): only a board has these inputs`
        : `\nBus ${bus.name} (${bus.protocol}, ${bus.port}): expected load ${Math.round(100 * load)}%`,
    );
    for (const meter of config.meters) if (meter.bus === bus) console.log(meterLine(meter));
    const shortfall = expectedShortfall(config, bus);
    if (shortfall) console.log(`  Too frequent: ${shortfall}.`);
    if (load > 1)
      console.log(
        '  Overloaded: meters will be read less often than set, and may go stale. Raise "every" or the baud rate.',
      );
  }
}
