import { WITH_LON } from "../util/built-with.ts";
import { constant } from "../util/constant.ts";
import { ANY_MBUS } from "./generic/mbus.ts";
import { IE38MD } from "./ie38/ie38md.ts";
import { IE38MM } from "./ie38/ie38mm.ts";
import { IE38_RELATIVES } from "./ie38/relatives.ts";
import { IEM3X65 } from "./iem3000/bacnet.ts";
import { IEM3X75 } from "./iem3000/lon.ts";
import { IEM3X35 } from "./iem3000/mbus.ts";
import { IEM3X50, IEM3X55 } from "./iem3000/modbus.ts";
import { LE03MB_CT } from "./le03mb/le03mb-ct.ts";
import { BUILT_IN_PROFILES } from "./profile/built-in/catalogue.ts";
import { PULSE } from "./pulse/pulse.ts";
import type { MbusModel, ModbusModel, Model } from "./shared/model.ts";

/** The Modbus and M-Bus models. ANY_MBUS recognises every telegram, so it comes last. */
export const MODELS: readonly (ModbusModel | MbusModel)[] = constant([
  LE03MB_CT,
  IEM3X35,
  IEM3X50,
  IEM3X55,
  IE38MD,
  IE38MM,
  ANY_MBUS,
]);

export const ALL_MODELS: readonly Model[] = constant([...MODELS, IEM3X65, ...(WITH_LON ? [IEM3X75] : []), PULSE]);

/** Written from published register maps, and not tried on a meter. A user's profile with the same id goes before them. */
export const PUBLISHED_MODELS: readonly ModbusModel[] = constant([...BUILT_IN_PROFILES, ...IE38_RELATIVES]);

function simplified(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, "");
}

const KNOWN = constant(
  [...ALL_MODELS, ...PUBLISHED_MODELS].map((model) => ({
    model,
    names: `,${[model.id, ...model.labels].map(simplified).join()},`,
  })),
);

/** By its id or the name on its label, whatever the case, spaces and hyphens. */
export function findModel(name: string): Model | undefined {
  const wanted = `,${simplified(name)},`;
  return name.includes(",") ? undefined : KNOWN.find(({ names }) => names.includes(wanted))?.model;
}

/** What a meter can name, given the user's profiles. */
export function modelsWith(profiles: readonly Model[] = []): Model[] {
  const published = PUBLISHED_MODELS.filter(({ id }) => !profiles.some((own) => own.id === id));
  return [...ALL_MODELS, ...published, ...profiles];
}
