import { useEffect, useRef, useState } from "preact/hooks";
import { parseCsv } from "../format/csv.ts";
import { type ApiError, jsonOf, type Reply, request, token } from "./http.ts";
import { Store, useStore } from "./store.ts";

const RETRY_MS = 3000;
/** The pause after a poll is at least this many times what the poll took, so that a busy board gets rest. */
const REST_FACTOR = 3;
const GRACE_MS = 4000;

/** Counts the changes that this page has made; each reloads whatever is on the screen. */
export const changes = new Store(0);

/** The gateway has failed to give its status, so nothing that it gave before is vouched for. */
export const lost = new Store(false);

export interface Resource<T> {
  readonly data?: T;
  readonly etag?: string;
  /** Of the latest attempt. */
  readonly error?: ApiError;
  /** By the browser's clock. */
  readonly receivedAtMs?: number;
  /** The data could not be renewed, or its renewal is overdue. */
  readonly isStale?: boolean;
}

async function dataOf<T>(reply: Reply): Promise<T> {
  return reply.type.startsWith("text/csv") ? (parseCsv(await reply.body.text()) as T) : jsonOf(reply);
}

/** Loads `path`, and again `everyMs` after each reply while the page is in sight. */
export function useResource<T>(path: string | undefined, everyMs?: number, patienceMs?: number): Resource<T> {
  const [state, setState] = useState<Resource<T> & { path?: string }>({});
  const overdue = useRef<number>(undefined);
  const causes = [useStore(changes), useStore(token)];

  useEffect(() => {
    if (!path) return;
    let isWanted = true;
    let timer: number | undefined;
    const update = (news: Resource<T>): void =>
      setState((old) => ({ ...(old.path === path && old), ...news, path }));

    async function load(path: string): Promise<void> {
      if (document.hidden && everyMs) {
        timer = setTimeout(() => load(path), 250);
        return;
      }
      const startMs = performance.now();
      let pauseMs = everyMs;
      try {
        const reply = await request(path, { patienceMs, isWanted: () => isWanted });
        const data = await dataOf<T>(reply);
        if (!isWanted) return;
        update({ data, etag: reply.etag, error: undefined, receivedAtMs: Date.now(), isStale: false });
        clearTimeout(overdue.current);
        if (everyMs) {
          pauseMs = Math.max(everyMs, REST_FACTOR * (performance.now() - startMs));
          overdue.current = setTimeout(() => update({ isStale: true }), 2 * pauseMs + GRACE_MS);
        }
      } catch (caught) {
        if (!isWanted) return;
        const error = caught as ApiError;
        update({ error, isStale: true });
        if (!error.status || error.status === 503 || error.status === 429) pauseMs = RETRY_MS;
      }
      if (pauseMs) timer = setTimeout(() => load(path), pauseMs);
    }

    load(path);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [path, everyMs, ...causes]);

  useEffect(() => () => clearTimeout(overdue.current), [path, everyMs]);
  const isLost = useStore(lost);
  return state.path === path ? { ...state, isStale: state.isStale || isLost } : {};
}
