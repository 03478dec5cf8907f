import { constant } from "../../util/constant.ts";
import {
  asciiField,
  choiceField,
  flagsField,
  inOrder,
  numberField,
  type Setting,
  switchField,
} from "../shared/controls.ts";
import type { ModbusVisit } from "../shared/model.ts";
import { COUNTER_NUMBERS } from "./counter-controls.ts";
import { at, scaled, stored, T1, T2, text } from "./holding.ts";

const group = "Display";

const MEASUREMENTS = constant([
  ...["power", "reactive-power", "apparent-power"].flatMap((name) => [name, `${name}-phases`]),
  ...["voltage-ln", "voltage-ll", "current"].flatMap((name) => [name, `${name}-phases`]),
  "frequency",
  "tariff",
  "power-factor",
  "power-factor-phases",
]);

export const DISPLAY_SETTINGS: readonly Setting<ModbusVisit>[] = constant([
  stored({ group, name: "labels", title: "Description and location" }, 2, [
    at(40101, text(20), asciiField("description", "Description", 40)),
    at(40121, text(20), asciiField("location", "Location", 40)),
  ]),
  stored({ group, name: "display", title: "Display" }, 2, [
    at(40170, T1, choiceField("counter_names", "Counters are named by", inOrder(["obis", "letters"]))),
    at(40171, T2, numberField("contrast", "Contrast", -10, 10)),
    at(40172, T1, { ...numberField("backlight", "Backlight", 0, 10), help: "0: none" }),
    at(40173, T1, { ...numberField("backlight_time", "Backlight time", 0, 60, "min"), help: "0: always on" }),
    at(40174, T1, numberField("scroll", "Scroll interval", 5, 60, "s")),
    at(40188, T1, {
      ...numberField("return_mode", "Return mode", 0, 2),
      help: "0: scroll by itself; the manual explains no other",
    }),
    at(40192, scaled(-1), { ...numberField("averaging", "Averaging for display and bus", 0.1, 5, "s"), step: 0.1 }),
    at(40193, T1, switchField("key_lock", "Touch key lock")),
  ]),
  stored({ group, name: "scrolling", title: "What the display scrolls through" }, 2, [
    at(40184, T1, {
      ...flagsField("fixed_counters", "Fixed counters", ["n1", "n2", "n3", "n4"]),
      help: "n1 is always shown",
    }),
    at(40185, T1, flagsField("counters", "Counters", COUNTER_NUMBERS)),
    at(40186, T1, flagsField("measurements", "Measurements", MEASUREMENTS)),
    at(
      40187,
      T1,
      flagsField("others", "Others", ["power-angle", "power-angle-phases", "thd-voltage", "thd-current", "clock"]),
    ),
  ]),
  ...[1, 2, 3].map((screen) =>
    stored(
      {
        group,
        name: `screen_${screen}`,
        title: `Custom screen ${screen}`,
        help: "Each line takes one of the maker's OutTypes codes, which the manual does not list.",
      },
      2,
      [1, 2, 3].map((line) =>
        at(40171 + 3 * screen + line, T1, numberField(`line_${line}`, `Line ${line}`, 0, 100)),
      ),
    ),
  ),
]);
