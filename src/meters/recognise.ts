import { constant } from "../util/constant.ts";
import { findModel, MODELS, PUBLISHED_MODELS } from "./catalogue.ts";
import { ISKRA_NAMEPLATE } from "./ie38/relatives.ts";
import type { BuiltInProfile } from "./profile/built-in/built-in.ts";
import { BUILT_IN_PROFILES, NAMELESS_PROFILES } from "./profile/built-in/catalogue.ts";
import type { ModbusModel, ModbusVisit } from "./shared/model.ts";
import { type Nameplate, readNameplate } from "./shared/nameplate.ts";

export interface Recognised {
  readonly model: ModbusModel;
  /** The maker and the product. */
  readonly description: string;
  readonly serial?: string;
}

/** Asks a Modbus device, by reads alone, whether it is a certain meter. It needs a visit that has learnt nothing. */
export type Recogniser = (visit: ModbusVisit) => Promise<Recognised | undefined>;

function described(model: ModbusModel, { reading }: ModbusVisit): Recognised {
  const { title } = model;
  const maker = title.startsWith("Carlo Gavazzi") ? "Carlo Gavazzi" : title.split(" ")[0];
  return { model, description: reading.product ? `${maker} ${reading.product}` : title, serial: reading.serial };
}

/** Each driver checks the model's name before it reads anything else, so this needs no list of names. */
function byDriver(model: ModbusModel): Recogniser {
  return async (visit) => {
    await model.read(visit, "billed");
    if (!visit.reading.product) return undefined;
    const named = findModel(visit.reading.product);
    return described(named?.protocol === "modbus" ? named : model, visit);
  };
}

/** Another maker's register may hold a known code by chance, so the meter must also pass a reading. */
function byNameplate(plate: Nameplate): Recogniser {
  return async (visit) => {
    const named = await readNameplate(plate, visit);
    const model = named && PUBLISHED_MODELS.find(({ id }) => id === named.modelId);
    await model?.read(visit, "billed");
    return model && described(model, visit);
  };
}

function byMains(profile: BuiltInProfile): Recogniser {
  return async (visit) => {
    if (!(await profile.showsMains(visit))) return undefined;
    await profile.read(visit, "all");
    return described(profile, visit);
  };
}

const NAMEPLATES = BUILT_IN_PROFILES.flatMap(({ nameplate }) => nameplate ?? []);

/** For meters that say what they are. Of two related drivers, the later has more registers, and so goes first. */
export const BY_NAME: readonly Recogniser[] = constant([
  byNameplate(ISKRA_NAMEPLATE),
  ...MODELS.flatMap((model) => (model.protocol === "modbus" ? byDriver(model) : [])).reverse(),
  ...NAMEPLATES.filter((plate, index) => NAMEPLATES.indexOf(plate) === index).map(byNameplate),
]);

/** For meters that do not: they give the mains' voltage and frequency where a built-in profile has them. */
export const BY_VALUES: readonly Recogniser[] = constant(NAMELESS_PROFILES.map(byMains));
