import { changeConfig } from "../actions/change.ts";
import { useResource } from "../client/resource.ts";
import type { BillingRoutes } from "../client/shapes.ts";
import { useConfig, useSite } from "../client/site.ts";
import { Button } from "../parts/button.tsx";
import { type Field, labelled } from "../parts/field.tsx";
import { Form } from "../parts/form.tsx";
import { openDialog } from "../parts/overlays.tsx";
import { Card, Loaded, Notice } from "../parts/surfaces.tsx";

export const SCHEDULE_FIELD: Field = {
  name: "every",
  label: "Freeze the counters",
  choices: labelled({
    "1m": "Every minute",
    "5m": "Every 5 minutes",
    "15m": "Every 15 minutes",
    "30m": "Every 30 minutes",
    "1h": "Every hour",
    "1d": "Every day",
    "1w": "Every week",
    "1mo": "Every month",
  }),
};

const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone;

export function useZoneField(): Field {
  const zones = useResource<BillingRoutes["GET /api/timezones"][200]>("/api/timezones");
  return {
    name: "timezone",
    label: "Time zone",
    suggestions: zones.data?.timezones,
    help: `Billing days and months follow it. This device is in ${ownZone}.`,
  };
}

function RecordingForm({ done, cancel }: { done?: () => void; cancel?: () => void }) {
  const zoneField = useZoneField();
  return (
    <Loaded from={useConfig()}>
      {(config) => (
        <Form<{ timezone: string; every: string }>
          initial={{ timezone: config.timezone ?? ownZone, every: "15m" }}
          fields={[{ ...zoneField, required: true }, SCHEDULE_FIELD]}
          action="Start recording"
          onCancel={cancel}
          onSubmit={({ timezone, every }) =>
            changeConfig(
              (latest) => Object.assign(latest, { timezone, freeze: { ...latest.freeze, every } }),
              "The schedule is set.",
            ).then(done)
          }
        />
      )}
    </Loaded>
  );
}

/** What a gateway that has never recorded anything asks first. */
export function FirstUse() {
  const { freeze, safeMode } = useSite().status;
  if (freeze.every || freeze.latest || safeMode) return null;
  return (
    <Card
      title="Time zone and schedule"
      about="Bills come from freezes: every meter's counters, stored at one instant. Say when to take them."
    >
      <RecordingForm />
    </Card>
  );
}

export function NotRecording() {
  if (!useSite().status.freeze.warning) return null;
  const ask = () =>
    openDialog("Time zone and schedule", (done, cancel) => <RecordingForm done={done} cancel={cancel} />);
  return (
    <Notice tone="warn">
      <div class="row">
        <span class="grow">
          <b>Nothing is being recorded.</b> Without a schedule, there will be no readings to bill from.
        </span>
        <Button onClick={ask}>Set a schedule</Button>
      </div>
    </Notice>
  );
}
