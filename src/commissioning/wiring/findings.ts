import { type Dismissable, dismissalBit } from "../../config/dismissed.ts";
import { constant } from "../../util/constant.ts";

/**
 * A verdict is FINE, UNSURE, UNPROVEN or a finding. A finding is a fault's number plus a bit for each phase that it names, so
 * that a byte holds it.
 */
export const FINE = 0;
export const UNSURE = -1;
/** Evidence against a suspicion, though too weak to end an alarm. */
export const UNPROVEN = -2;
export const ALL_PHASES = 0b111;

export const NO_VOLTAGE = 0x08;
export const NO_CURRENT = 0x10;
export const REVERSED = 0x18;
export const ALL_REVERSED = 0x20;
export const WRONG_PHASE = 0x28;
export const RATIO_NOT_SET = 0x30;
export const CURRENT_TOO_HIGH = 0x38;
export const VOLTAGE_IMPLAUSIBLE = 0x40;
export const POWER_TOO_HIGH = 0x48;
export const BELOW_SUB_METERS = 0x50;
export const COUNTS_BACKWARDS = 0x58;
export const COUNTS_TOO_LITTLE = 0x60;
export const COUNTS_TOO_MUCH = 0x68;

interface Fault {
  readonly check: Dismissable;
  /** The kind of load for which it is no fault. */
  readonly usualFor?: Dismissable;
  /** How long it must be seen. One that takes a window of time to find has none, and must be found twice. */
  readonly seconds?: number;
  /** "#" stands for the phases. */
  readonly text: string;
}

/** In the order of their numbers. */
const FAULTS = constant<Fault[]>([
  {
    check: "no-voltage",
    usualFor: "single-phase",
    seconds: 30,
    text: "The voltage of # is missing or far too low. Check the fuse and the meter's voltage terminal",
  },
  {
    check: "no-current",
    usualFor: "single-phase",
    seconds: 600,
    text: "No current is measured on # while the rest is loaded. Check that the transformer is connected, closed and not shorted",
  },
  {
    check: "reversed",
    usualFor: "generator",
    seconds: 60,
    text: "Power flows backwards on #. Check the transformer's direction and its leads S1 and S2, or the meter's line and load terminals",
  },
  {
    check: "all-reversed",
    usualFor: "generator",
    // A lift feeds back for as long as a trip takes.
    seconds: 120,
    text: "All power flows backwards. Check the direction of every transformer and that each is on its own phase, or the meter's line and load terminals",
  },
  {
    check: "wrong-phase",
    usualFor: "generator",
    seconds: 60,
    text: "The currents of # do not fit their voltages. Check that each transformer is on the same phase as its voltage lead, and then its direction",
  },
  {
    check: "ratio",
    seconds: 60,
    text: "The meter's transformer ratio is 1 or less, as from the factory. Set ct_primary and ct_secondary from the transformers' label",
  },
  {
    check: "ratio",
    seconds: 120,
    text: "The current of # is far above its rating. Check the transformer ratio, whether its secondary is 1 A or 5 A, and maxCurrent",
  },
  {
    check: "ratio",
    seconds: 60,
    text: "The voltage is not that of a mains supply, or is far above maxVoltage. Check the voltage transformers' ratio, or the profile's scale",
  },
  {
    check: "ratio",
    seconds: 120,
    text: "The power is more than voltage times current. Check that one ratio or scale applies to both",
  },
  {
    check: "ratio",
    usualFor: "generator",
    seconds: 600,
    text: "Its sub-meters measure far more than this meter does. Check the transformer ratios of all of them, and which meter feeds which",
  },
  {
    check: "counter",
    text: "The export counter rises while power is drawn, or the import counter while it is fed in. Check the meter's setting for the direction of energy, or the profile",
  },
  {
    check: "counter",
    text: "The energy counter rises far less than the measured power explains. Compare it with the display, and check its ratio or scale",
  },
  {
    check: "counter",
    text: "The energy counter rises far more than the measured power explains. Compare it with the display, and check its ratio or scale",
  },
]);

export function faultOf(finding: number): Fault {
  return FAULTS[(finding >> 3) - 1];
}

export function isDismissed(finding: number, dismissed: number): boolean {
  const { check, usualFor = check } = faultOf(finding);
  return (dismissed & (dismissalBit(check) | dismissalBit(usualFor))) !== 0;
}

export function phaseNames(finding: number): string[] {
  return ["L1", "L2", "L3"].filter((_, phase) => finding & (1 << phase));
}

export function textOf(finding: number): string {
  const names = phaseNames(finding);
  return faultOf(finding).text.replace("#", names.length === 3 ? "L1, L2 and L3" : names.join(" and "));
}
