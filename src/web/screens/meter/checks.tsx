import { change } from "../../actions/change.ts";
import type { Checks, Dismissable, Meter, WiringHint } from "../../client/shapes.ts";
import { meterPath } from "../../client/site.ts";
import { Button } from "../../parts/button.tsx";
import { confirmed } from "../../parts/overlays.tsx";
import { Card, Notice } from "../../parts/surfaces.tsx";

const DISMISSALS: Record<Dismissable, string> = {
  "no-voltage": "Missing voltages are not checked.",
  "no-current": "Missing currents are not checked.",
  reversed: "Reversed phases are not checked.",
  "all-reversed": "All phases reversed is not checked.",
  "wrong-phase": "Transformers on the wrong phases are not checked.",
  ratio: "The ratio is not checked.",
  counter: "The counter is not checked against the power.",
  generator: "A generator feeds in here, so the direction of power is not checked.",
  "single-phase": "The load uses only some phases, so missing ones are not checked.",
};

const STATES: Record<Checks["state"], string> = {
  checked: "No fault found.",
  "too-little-load": "No fault found so far. To check every phase, switch on some load on each.",
  "no-phase-values": "",
  "no-reading": "The meter gives no reading to check.",
};

function dismissal(method: "PUT" | "DELETE", id: string, name: Dismissable): Promise<unknown> {
  return change(method, `${meterPath(id)}/dismissed/${name}`);
}

function Hint({ id, hint: { check, text, confirmed: isSure, usualFor } }: { id: string; hint: WiringHint }) {
  async function dismiss(name: Dismissable): Promise<void> {
    await confirmed(
      "Dismiss this check?",
      `${DISMISSALS[name]} You can take this back under “Wiring check”.`,
      "Dismiss",
    );
    await dismissal("PUT", id, name);
  }
  return (
    <Notice tone={isSure ? "warn" : "info"}>
      <div class="stack">
        <p>
          {isSure || "Not sure yet: "}
          {text}.
        </p>
        <div class="row">
          {usualFor && (
            <Button onClick={() => dismiss(usualFor)}>
              {usualFor === "generator" ? "A generator feeds in here" : "It is a single-phase load"}
            </Button>
          )}
          <Button onClick={() => dismiss(check)}>Dismiss</Button>
        </div>
      </div>
    </Notice>
  );
}

/** The meter's alarms. Those that the user can answer have their buttons. */
export function Alarms({ meter: { id, alarms }, checks }: { meter: Meter; checks?: Checks }) {
  const hints = checks?.hints ?? [];
  async function acceptSeal(): Promise<void> {
    await confirmed("Accept the changed seal?", "The alarm ends. The change stays in the event log.", "Accept");
    await change("POST", `${meterPath(id)}/seal/accept`);
  }
  return (
    <>
      {alarms
        .filter((alarm) => !hints.some(({ text }) => text === alarm))
        .map((alarm) => (
          <Notice key={alarm} tone="warn">
            {checks?.sealChanged && alarm.includes("MID seal") ? (
              <div class="row">
                <p class="grow">{alarm}.</p>
                <Button onClick={acceptSeal}>Accept</Button>
              </div>
            ) : (
              alarm
            )}
          </Notice>
        ))}
      {hints.map((hint) => (
        <Hint key={hint.text} id={id} hint={hint} />
      ))}
    </>
  );
}

export function WiringCard({ id, checks }: { id: string; checks?: Checks }) {
  if (!checks || (checks.state === "no-phase-values" && checks.dismissed.length === 0)) return null;
  const { state, hints, dismissed, generator } = checks;
  return (
    <Card title="Wiring check" about={hints.length > 0 ? "See the hints at the top." : STATES[state]}>
      {generator && !dismissed.includes("generator") && (
        <p>A meter below this one is a generator, so the direction of power is not checked.</p>
      )}
      {dismissed.map((name) => (
        <div key={name} class="row">
          <p class="grow">{DISMISSALS[name]}</p>
          <Button label={`Check again: ${name}`} onClick={() => dismissal("DELETE", id, name)}>
            Check again
          </Button>
        </div>
      ))}
    </Card>
  );
}
