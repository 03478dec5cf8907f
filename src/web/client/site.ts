import { createContext } from "preact";
import { useContext, useLayoutEffect } from "preact/hooks";
import { jsonOf, request } from "./http.ts";
import { useResource } from "./resource.ts";
import type { Config, Model, ModelList, Session, Status } from "./shapes.ts";
import { Store } from "./store.ts";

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

/** The version of the configuration that the screen, or a form on it, was drawn from. Changes are sent with it. */
export const shownVersion = new Store<string | undefined>(undefined);

export function useConfig() {
  const resource = useResource<Config>("/api/config");
  useLayoutEffect(() => {
    if (!resource.etag) return;
    shownVersion.set(resource.etag);
    return () => shownVersion.set(undefined);
  }, [resource.etag]);
  return resource;
}

/** For a form: the screen's copy lags behind a change, and saving from it would undo that change. */
export async function loadConfig(): Promise<Config> {
  const reply = await request("/api/config");
  shownVersion.set(reply.etag);
  return jsonOf(reply);
}

export function useModels(): Model[] | undefined {
  return useResource<ModelList>("/api/models").data?.models;
}

export function meterPath(id: string): string {
  return `/api/meters/${encodeURIComponent(id)}`;
}
