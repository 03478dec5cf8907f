import { constant } from "../../../util/constant.ts";
import { ABB_B23 } from "./abb.ts";
import type { BuiltInProfile } from "./built-in.ts";
import { EM24, EM24_E1, EM340 } from "./carlo-gavazzi.ts";
import { DTSU666 } from "./chint.ts";
import { SDM72, SDM72_V1, SDM120, SDM630 } from "./eastron.ts";
import { JANITZA } from "./janitza.ts";
import { OR_WE_514, OR_WE_517 } from "./orno.ts";
import { PAC2200 } from "./siemens.ts";
import { COUNTIS_E23, COUNTIS_E34 } from "./socomec.ts";

/** Written from published maps. None was tried on a meter. */
export const BUILT_IN_PROFILES: readonly BuiltInProfile[] = constant([
  ABB_B23,
  EM24,
  EM24_E1,
  EM340,
  DTSU666,
  SDM72,
  SDM72_V1,
  SDM120,
  SDM630,
  JANITZA,
  OR_WE_514,
  OR_WE_517,
  PAC2200,
  COUNTIS_E23,
  COUNTIS_E34,
]);

/** Those that the scan knows by their values alone. The SDM630's first firmware has no code. */
export const NAMELESS_PROFILES = constant([...BUILT_IN_PROFILES.filter(({ nameplate }) => !nameplate), SDM630]);
