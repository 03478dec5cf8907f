import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { requestJson } from "./http.ts";
import { useResource } from "./resource.ts";
import type { Config, Model, ModelList, Session, Status } from "./shapes.ts";

/** What every screen may count on. */
export interface Site {
  readonly session: Session;
  readonly status: Status;
  /** The status could not be renewed. */
  readonly isStale: boolean;
  /** The zone in which times are shown. */
  readonly zone: string;
}

export const SiteContext = createContext<Site | undefined>(undefined);

export function useSite(): Site {
  const site = useContext(SiteContext);
  if (!site) throw new Error("a screen is outside the shell");
  return site;
}

export function useConfig() {
  return useResource<Config>("/api/config");
}

/** For a form: the screen's copy lags behind a change, and saving from it would undo that change. */
export function loadConfig(): Promise<Config> {
  return requestJson("/api/config");
}

export function useModels(): Model[] | undefined {
  return useResource<ModelList>("/api/models").data?.models;
}

export function meterPath(id: string): string {
  return `/api/meters/${encodeURIComponent(id)}`;
}
