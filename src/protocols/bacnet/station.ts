/** A master's place on an MS/TP bus. */
export interface Station {
  readonly mac: number;
  /** The highest address at which other masters are looked for. */
  readonly maxMaster: number;
  /** The instance number of its device object. */
  readonly device: number;
}
