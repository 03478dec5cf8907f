import { useEffect, useErrorBoundary, useRef, useState } from "preact/hooks";
import { askForAdminToken } from "./actions/sign-in.tsx";
import { token } from "./client/http.ts";
import { link, route } from "./client/route.ts";
import { useSite } from "./client/site.ts";
import { useStore } from "./client/store.ts";
import { timeOfDay } from "./format/times.ts";
import { capitalised } from "./format/values.ts";
import { Button } from "./parts/button.tsx";
import { Icon } from "./parts/icon.tsx";
import { Badge, Notice, type Parent } from "./parts/surfaces.tsx";
import { Brand } from "./screens/gates.tsx";
import { MENU, type MenuItem, screenAt } from "./screens/index.tsx";
import { NotRecording } from "./screens/recording.tsx";

interface Contact {
  /** When the latest status came. */
  heardAtMs: number;
  isLost: boolean;
}

function Banners({ heardAtMs, isLost }: Contact) {
  const { status } = useSite();
  const firstVersion = useRef(status.version).current;
  return (
    <div class={isLost ? "banners pinned" : "banners"}>
      {isLost && (
        <Notice>
          <b>No connection since {timeOfDay(heardAtMs)}.</b> What you see is old. Check the gateway's power and the
          network; this page keeps trying.
        </Notice>
      )}
      {status.safeMode && (
        <Notice>
          <b>Safe mode.</b> {capitalised(status.safeMode)}.{" "}
          <a href={link("settings", "backup")}>Go to the backups</a>
        </Notice>
      )}
      <Notice>{status.ledger.error && `${capitalised(status.ledger.error)}.`}</Notice>
      {!status.clock.set && (
        <Notice tone="warn">
          <b>The clock is not set,</b> so no freeze is taken. <a href={link("settings")}>Set the time</a>
        </Notice>
      )}
      <NotRecording />
      {status.version !== firstVersion && (
        <Notice tone="info">The gateway now runs version {status.version}. Reload this page.</Notice>
      )}
    </div>
  );
}

/** A screen that fails must not leave its last numbers standing as if they were live. */
function Guard({ children }: Parent) {
  const [error] = useErrorBoundary();
  return error ? <Notice>This screen has failed ({String(error)}). Reload the page.</Notice> : children;
}

export function Shell(contact: Contact) {
  const { session, status, isStale } = useSite();
  const parts = useStore(route);
  const hasToken = useStore(token) !== "";
  const [isMenuOpen, setMenuOpen] = useState(false);
  const place = link(...parts);
  const firstPlace = useRef<string | undefined>(place);
  const focusTitle = () => document.querySelector("h1")?.focus({ preventScroll: true });

  useEffect(() => {
    if (firstPlace.current === place) return;
    firstPlace.current = undefined;
    scrollTo(0, 0);
    focusTitle();
  }, [place]);

  const current = parts[0] === "meter" ? "" : parts[0];
  const entry = ({ path, icon, label }: MenuItem, text = label) => (
    <a
      key={path}
      href={link(path)}
      aria-current={path === current ? "page" : undefined}
      onClick={() => setMenuOpen(false)}
    >
      <Icon name={icon} />
      {text}
    </a>
  );
  const liveness = (
    <Badge tone={contact.isLost ? "bad" : isStale ? "warn" : "good"}>
      {contact.isLost ? "Offline" : isStale ? "Waiting" : "Connected"}
    </Badge>
  );

  return (
    <div class="shell">
      <button type="button" class="button skip unseen" onClick={focusTitle}>
        Skip to the content
      </button>
      <aside class={isMenuOpen ? "side open" : "side"}>
        <Brand name={status.name} note={`metergate ${status.version}`} />
        <nav aria-label="Main">
          {MENU.map((item) => [item.heading && <small key="heading">{item.heading}</small>, entry(item)])}
        </nav>
        <footer class="row">
          {liveness}
          {session.tokenSet && (
            <Button look="quiet" onClick={hasToken ? () => token.set("") : askForAdminToken}>
              {hasToken ? "Sign out" : "Sign in"}
            </Button>
          )}
        </footer>
      </aside>
      <div class={isMenuOpen ? "covered" : undefined}>
        <header class="top">
          <Brand name={status.name} />
          {liveness}
        </header>
        <Banners {...contact} />
        <main class={isStale ? "stale" : undefined}>
          <Guard key={place}>{screenAt(parts)}</Guard>
        </main>
      </div>
      <nav class="dock" aria-label="Shortcuts">
        {MENU.map((item) => item.short && entry(item, item.short))}
        <button type="button" aria-expanded={isMenuOpen} onClick={() => setMenuOpen(!isMenuOpen)}>
          <Icon name="menu" />
          Menu
        </button>
      </nav>
    </div>
  );
}
