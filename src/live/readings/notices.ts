import type { AlarmKind } from "../../meters/shared/alarms.ts";

/** An alarm that the gateway raises about a meter, as opposed to one that the meter reports. */
export interface Notice {
  readonly kind: AlarmKind;
  readonly text: string;
  /** For whoever has raised it. */
  readonly code?: number;
}

/** A meter has at most one notice on each topic, and no list while it has none. */
export interface Noticed {
  notices?: readonly (Notice & { readonly topic: string })[];
}

export function noticeOf({ notices }: Noticed, topic: string): Notice | undefined {
  return notices?.find((notice) => notice.topic === topic);
}

export function setNotice(meter: Noticed, topic: string, notice: Notice | undefined): void {
  const notices = meter.notices?.filter((other) => other.topic !== topic) ?? [];
  if (notice) notices.push({ ...notice, topic });
  if (notices.length > 0) meter.notices = notices;
  else delete meter.notices;
}
