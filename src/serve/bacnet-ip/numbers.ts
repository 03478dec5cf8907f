// An object's instance is 1000 times its meter's unit, plus a number from here. Building systems store the instances,
// so no number ever changes.

export const NUMBERS_PER_UNIT = 1000;
export const QUALITY = 1;
export const ALARMS = 2;
export const FREEZE_METHOD = 3;
/** That of the first name below. */
export const FIRST_VALUE = 10;
/** The time of the freeze. A frozen counter has this much more than its live value. */
export const FROZEN = 500;

/** A new quantity goes last, and one that has gone keeps its place. */
export const NUMBERED = `
  energy_import energy_export reactive_energy_import reactive_energy_export energy_import_t1 energy_import_t2
  energy_import_t3 energy_import_t4 energy_export_t1 energy_export_t2 energy_export_t3 energy_export_t4
  heat_energy cooling_energy volume mass energy_import_l1 energy_import_l2 energy_import_l3
  energy_import_partial energy_import_t5 energy_import_t6 energy_export_l1 energy_export_l2 energy_export_l3
  energy_export_partial energy_export_t5 energy_export_t6 reactive_energy_import_partial
  reactive_energy_import_t1 reactive_energy_import_t2 reactive_energy_import_t3 reactive_energy_import_t4
  reactive_energy_import_l1 reactive_energy_import_l2 reactive_energy_import_l3 reactive_energy_export_partial
  reactive_energy_export_t1 reactive_energy_export_t2 reactive_energy_export_t3 reactive_energy_export_t4
  apparent_energy apparent_energy_partial apparent_energy_t1 apparent_energy_t2 volume_backward volume_1
  volume_2 input_count pulse_gaps energy_total energy_total_partial energy_total_t1 energy_total_t2
  reactive_energy_total reactive_energy_total_partial counter_n1 counter_n2 counter_n3 counter_n4 counter_1
  counter_2 counter_3 counter_4 counter_5 counter_6 counter_7 counter_8 counter_9 counter_10 counter_11
  counter_12 counter_13 counter_14 counter_15 counter_16 operating_time voltage_l1 voltage_l2 voltage_l3
  voltage_l12 voltage_l23 voltage_l31 voltage_ln_avg voltage_ll_avg voltage current_l1 current_l2 current_l3
  current_n current_avg current_sum current power power_l1 power_l2 power_l3 reactive_power reactive_power_l1
  reactive_power_l2 reactive_power_l3 apparent_power apparent_power_l1 apparent_power_l2 apparent_power_l3
  power_factor power_factor_l1 power_factor_l2 power_factor_l3 frequency tariff power_angle power_angle_l1
  power_angle_l2 power_angle_l3 voltage_angle_l12 voltage_angle_l23 voltage_angle_l31 thd_voltage_l1
  thd_voltage_l2 thd_voltage_l3 thd_current_l1 thd_current_l2 thd_current_l3 digital_input relay io_1 io_2 io_3
  io_4 ct_primary ct_secondary vt_primary vt_secondary mid_locked mid_unlocks firmware_upgrades last_overload
  heat_power volume_flow temperature_flow temperature_return temperature_external temperature_internal
  temperature_difference pressure humidity heat_cost_allocation
`;
