import { locale, WESTERN } from "./locale.ts";

/** The unit of a value, by the start of its name. The first match counts. */
const UNITS: [RegExp, string][] = [
  [/^reactive_energy/, "varh"],
  [/^apparent_energy/, "VAh"],
  [/^(heat_|cooling_)?energy/, "Wh"],
  [/_angle/, "°"],
  [/^power_factor/, ""],
  [/^(heat_)?power|^last_overload/, "W"],
  [/^reactive_power/, "var"],
  [/^apparent_power/, "VA"],
  [/^voltage|^vt_/, "V"],
  [/^current|^ct_/, "A"],
  [/^frequency/, "Hz"],
  [/^thd|^humidity/, "%"],
  [/^volume_flow/, "m³/h"],
  [/^volume/, "m³"],
  [/^mass/, "kg"],
  [/^temperature_difference/, "K"],
  [/^temperature/, "°C"],
  [/^pressure/, "bar"],
  [/^operating_time/, "s"],
];
const SHOWN_IN_KILO = ["Wh", "varh", "VAh", "W", "var", "VA"];
const DECIMALS: Record<string, number | undefined> = { V: 1, A: 2, Hz: 2, "°": 1, "%": 1, "°C": 1, K: 1, "m³": 3 };

export interface Scale {
  readonly unit: string;
  readonly divisor: number;
  /** Undefined: as many as the value has. */
  readonly decimals?: number;
}

export function scaleOf(name: string): Scale {
  const unit = UNITS.find(([pattern]) => pattern.test(name))?.[1] ?? "";
  if (SHOWN_IN_KILO.includes(unit)) return { unit: `k${unit}`, divisor: 1000, decimals: 3 };
  return { unit, divisor: 1, decimals: name.startsWith("power_factor") ? 3 : DECIMALS[unit] };
}

/** In the reader's locale: 2764.016 is "2.764,016" in German. */
export function formatNumber(value: number, decimals?: number): string {
  const options = { minimumFractionDigits: decimals, maximumFractionDigits: decimals ?? 6 };
  const text = Math.abs(value).toLocaleString(locale(), { ...options, ...WESTERN });
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

export function formatValue(name: string, value: number): string {
  const { divisor, decimals } = scaleOf(name);
  return formatNumber(value / divisor, decimals);
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** `voltage_l12` is "Voltage L1–L2". */
export function labelOf(name: string): string {
  const words = name
    .replace(/_l(\d)(\d)$/, "_l$1–l$2")
    .replaceAll("_", " ")
    .replace(/\b([ltn]\d|n|ln|ll|thd|io|ct|vt|mid)\b/g, (word) => word.toUpperCase())
    .replace(/avg$/, "average");
  return capitalised(words);
}

export function counted(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatDuration(seconds: number): string {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}
