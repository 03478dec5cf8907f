const PATHS = {
  overview: "M4 4h7v9H4zM15 4h5v5h-5zM15 13h5v7h-5zM4 17h7v3H4z",
  panel: "M5 3h14v18H5zM8.5 7h7v4h-7zM9 16v1M12 16v1M15 16v1",
  scan: "M4 11a7 7 0 1 0 14 0 7 7 0 0 0-14 0M16 16l5 5",
  billing: "M5 20v-8M12 20V4M19 20V9",
  statement: "M6 3h12v18H6zM9 8h6M9 12h6M13 17h2",
  tenant: "M8 8a4 4 0 1 0 8 0 4 4 0 0 0-8 0M4 21a8 6 0 0 1 16 0",
  freeze: "M12 2v20M3.3 7l17.4 10M3.3 17 20.7 7M9 4l3 2 3-2M9 20l3-2 3 2",
  map: "M3 5h18v14H3zM3 10h18M9 5v14",
  monitor: "M2 16h4V7h5v9h4V7h4v9h3",
  events: "M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1",
  settings: "M4 7h10M18 7h2M4 17h2M10 17h10M14 4v6h4V4zM6 14v6h4v-6z",
  menu: "M4 6h16M4 12h16M4 18h16",
  add: "M12 5v14M5 12h14",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  good: "M4 12l5 6L20 6",
  alert: "M12 3 2 20h20zM12 10v4M12 17v.1",
  info: "M3 12a9 9 0 1 0 18 0 9 9 0 0 0-18 0M12 11v5M12 8v.1",
  logo: "M13.5 2 5 13.5h6L10 22l9-12h-6z",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class={name === "logo" ? "icon logo" : "icon"} viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
