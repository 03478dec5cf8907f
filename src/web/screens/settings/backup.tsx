import { change, copyOf, ensureAdmin } from "../../actions/change.ts";
import { Download, saveFile } from "../../actions/download.tsx";
import { isBackup, sendBackup } from "../../actions/restore.ts";
import { request, SLOW_PATIENCE_MS } from "../../client/http.ts";
import { changes } from "../../client/resource.ts";
import type { BackupFacts, ConfigRoutes } from "../../client/shapes.ts";
import { useSite } from "../../client/site.ts";
import { Store, useStore } from "../../client/store.ts";
import { dateAndTime, isoDateOf } from "../../format/times.ts";
import { capitalised, counted, formatNumber } from "../../format/values.ts";
import { Button } from "../../parts/button.tsx";
import { Form, type Values } from "../../parts/form.tsx";
import { Cancelled, confirmed, openDialog, toast } from "../../parts/overlays.tsx";
import { Card, Facts, Notice } from "../../parts/surfaces.tsx";

const MAX_CONFIG_BYTES = 256 * 1024;

/** Outside the screen, since the work goes on if the user looks at another. */
const progress = new Store<{ text: string; share: number } | undefined>(undefined);
const downloaded = new Store(0);
const outcome = new Store<readonly string[]>([]);

function sentence(text: string): string {
  return `${capitalised(text).replace(/\d{4}-\S+Z/, (time) => dateAndTime(time))}.`;
}

async function download(fileName: string): Promise<void> {
  try {
    const onProgress = (bytes: number): void => downloaded.set(bytes);
    saveFile((await request("/api/backup", { patienceMs: SLOW_PATIENCE_MS, onProgress })).body, fileName);
  } finally {
    downloaded.set(0);
  }
}

async function restoreConfig(file: File): Promise<void> {
  const consequence =
    "It replaces the buses, meters and settings, and the network's too if it has them. Stored freezes are kept.";
  await confirmed(`Restore ${file.name}?`, consequence, "Restore");
  const { meters } = await change<ConfigRoutes["PUT /api/config"][200]>("PUT", "/api/config", await copyOf(file));
  toast(`Restored, with ${counted(meters, "meter")}.`);
}

interface QuestionsProps {
  facts: BackupFacts;
  ports: readonly string[];
  onSubmit: (values: Values) => void;
  onCancel: () => void;
}

function Questions({ facts, ports, onSubmit, onCancel }: QuestionsProps) {
  const { name, time, meters, freezes, latestFreeze, hasTenancies, buses, overwrites, leavesOut, remarks } = facts;
  function submit(values: Values): void {
    if (overwrites && !values.overwrite) throw new Error("Agree that this gateway's freezes are lost, or cancel.");
    if (leavesOut && !values.thin) throw new Error("Agree that the oldest freezes are left out, or cancel.");
    onSubmit(values);
  }
  return (
    <>
      <Facts
        facts={[
          ["Gateway", name],
          ["Made", time && dateAndTime(time)],
          ["Meters", meters],
          ["Freezes", formatNumber(freezes, 0)],
          ["Latest freeze", latestFreeze && dateAndTime(latestFreeze)],
          ["Tenancies", hasTenancies ? "They replace this gateway's" : "None; this gateway's stay"],
        ]}
      />
      <Notice>{overwrites && `${sentence(overwrites)} To keep them, cancel and download a backup first.`}</Notice>
      {[leavesOut, ...remarks].map((text) => (
        <Notice key={text} tone="warn">
          {text && sentence(text)}
        </Notice>
      ))}
      <Form
        initial={Object.fromEntries(buses.map(({ port }, at) => [`port${at}`, port]))}
        fields={({ keepConfig }) => [
          ...(keepConfig ? [] : buses).map(({ name, was }, at) => ({
            name: `port${at}`,
            label: `Port of the bus ${name}`,
            help: `It was on ${was}.`,
            suggestions: ports,
            required: true,
            wide: true,
          })),
          { name: "keepConfig", label: "Keep this gateway's own configuration", type: "switch", wide: true },
          !!overwrites && { name: "overwrite", label: "Delete this gateway's freezes", type: "switch", wide: true },
          !!leavesOut && { name: "thin", label: "Leave the oldest freezes out", type: "switch", wide: true },
        ]}
        action="Restore"
        look="danger"
        onSubmit={submit}
        onCancel={onCancel}
      />
    </>
  );
}

/** The query of the restore. Throws Cancelled if the user backs out. */
async function ask(title: string, facts: BackupFacts, ports: readonly string[]) {
  let values: Values = {};
  const agrees = await openDialog(title, (done, cancel) => {
    const onSubmit = (given: Values): void => {
      values = given;
      done();
    };
    return <Questions facts={facts} ports={ports} onSubmit={onSubmit} onCancel={cancel} />;
  });
  if (!agrees) throw new Cancelled();
  return {
    ports: JSON.stringify(Object.fromEntries(facts.buses.map(({ name }, at) => [name, values[`port${at}`]]))),
    ...Object.fromEntries(["keepConfig", "overwrite", "thin"].map((name) => [name, String(!!values[name])])),
  };
}

async function restore(file: File, ports: readonly string[]): Promise<void> {
  if (progress.value) throw new Error("A restore is under way.");
  const copy = await copyOf(file);
  if (copy.size <= MAX_CONFIG_BYTES && !(await isBackup(copy))) return restoreConfig(file);
  await ensureAdmin();
  outcome.set([]);
  const showing = (text: string) => (share: number) => progress.set({ text, share });
  try {
    const facts = await sendBackup("POST", copy, showing("Checking the file"));
    progress.set(undefined);
    const choices = await ask(`Restore ${file.name}?`, facts, ports);
    const { meters, remarks } = await sendBackup("PUT", copy, showing("Restoring. Keep this tab open"), choices);
    outcome.set([
      `The backup of ${facts.name} is restored, with ${counted(meters, "meter")}.`,
      ...remarks.map(sentence),
    ]);
  } finally {
    progress.set(undefined);
    changes.set(changes.value + 1);
  }
}

async function giveUp(): Promise<void> {
  const consequence = "The gateway records freezes again, with no history. You can still restore a backup later.";
  await confirmed("Start with an empty ledger?", consequence, "Start empty");
  await change("DELETE", "/api/restore");
}

function Progress({ text, share }: { text: string; share: number }) {
  return (
    <div class="bus">
      {text}
      <progress value={share} aria-label={text} />
    </div>
  );
}

export function Backup() {
  const { session, status } = useSite();
  const { name, ledger } = status;
  const [running, bytes, said] = [useStore(progress), useStore(downloaded), useStore(outcome)];
  const fileName = `${name} ${isoDateOf(Date.now())}`;
  const isBrokenOff = !running && ledger.error?.includes("a restore");
  return (
    <>
      <Card
        title="Back up"
        about="The configuration, the tenancies and every freeze, without tokens and passwords. Metering goes on."
      >
        <div class="row">
          <Button icon="download" look="primary" onClick={() => download(`${fileName}.backup`)}>
            Download a backup
          </Button>
          <Download path="/api/config" fileName={`${fileName}.json`}>
            Only the configuration
          </Download>
        </div>
        {bytes > 0 && (
          <Progress
            text={`${formatNumber(bytes / 1024, 0)} KB so far`}
            share={bytes / (ledger.used * ledger.bytes || bytes)}
          />
        )}
      </Card>
      <Card
        title="Restore"
        about="A backup or a configuration. It is checked first, and a file that is refused changes nothing. The tokens stay."
        actions={isBrokenOff && <Button onClick={giveUp}>Start empty</Button>}
      >
        <Notice>
          {isBrokenOff && "A restore has not ended, and no freeze is stored. Restore the backup again."}
        </Notice>
        <Form<{ file: File }>
          fields={[{ name: "file", type: "file", required: true, label: "Backup file" }]}
          action="Restore"
          onSubmit={({ file }) => restore(file, session.ports)}
        />
        {running && <Progress {...running} />}
        {said.map((text, at) => (
          <Notice key={text} tone={at === 0 ? "good" : "warn"}>
            {text}
          </Notice>
        ))}
      </Card>
    </>
  );
}
