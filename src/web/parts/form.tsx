import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { numberFrom } from "../format/typed-numbers.ts";
import { useWork } from "./button.tsx";
import { type Field, type FieldValue, Input } from "./field.tsx";
import { Notice } from "./surfaces.tsx";

export type Values = Record<string, FieldValue>;
/** A false entry is a field that does not apply just now. */
export type Fields = readonly (Field | false | undefined)[];

/** What was typed, as the gateway takes it. An empty field is undefined. */
function cleaned(field: Field, value: FieldValue): FieldValue {
  const { type } = field;
  if (typeof value !== "string") return value ?? undefined;
  const text = type === "password" ? value : value.trim();
  if (text === "") return undefined;
  if (type === "list") return text.split(/[\s,;]+/).filter(Boolean);
  return type === "number" ? numberFrom(text, field) : text;
}

interface Props<T> {
  /** What the fields show until they are edited. */
  initial?: Partial<T>;
  fields: Fields | ((values: Partial<T>) => Fields);
  /** Folded away under "More options". */
  moreFields?: (values: Partial<T>) => Fields;
  /** Gets the fields that apply, and which of them were edited. What it throws is shown. */
  onSubmit: (values: T, edited: Partial<T>) => unknown;
  onCancel?: () => void;
  action?: string;
  look?: "primary" | "danger" | "";

  /** Between the fields and the buttons. */
  children?: (values: Partial<T>) => ComponentChildren;
  /** To the left of the buttons. */
  extra?: ComponentChildren;
}

export function Form<T extends object = Values>(props: Props<T>) {
  const { initial, fields, moreFields, onSubmit, onCancel, action = "Save", look = "primary" } = props;
  const [edits, setEdits] = useState<Values>({});
  const isSubmitted = useRef(false);
  const [error, setError] = useState("");
  const { isBusy, run } = useWork(setError);
  const before = (initial ?? {}) as Values;
  const typed: Values = { ...before, ...edits };
  const current = typed as Partial<T>;
  const applying = (list: Fields = []) => list.filter((field) => !!field);
  const main = applying(typeof fields === "function" ? fields(current) : fields);
  const more = applying(moreFields?.(current));
  const edit = (values: object) => setEdits((old) => ({ ...old, ...values }));

  const buttons = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (error) buttons.current?.scrollIntoView({ block: "nearest" });
  }, [error]);

  // Once what was stored has been loaded, that shows in place of what was typed.
  useEffect(() => {
    if (isSubmitted.current) setEdits({});
    isSubmitted.current = false;
  }, [JSON.stringify(before)]);

  async function submit(): Promise<void> {
    setError("");
    const entries = [...main, ...more].map((field) => [field.name, cleaned(field, typed[field.name])] as const);
    const edited = entries.filter(
      ([name, value]) => name in edits && String(value ?? "") !== String(before[name] ?? ""),
    );
    await onSubmit(Object.fromEntries(entries) as T, Object.fromEntries(edited) as Partial<T>);
    isSubmitted.current = true;
    const secrets = [...main, ...more].filter(({ type }) => type === "password");
    edit(Object.fromEntries(secrets.map(({ name }) => [name, undefined])));
  }

  const inputs = (list: Field[]) => (
    <div class="fields">
      {list.map((field) => (
        <Input
          key={field.name}
          field={field}
          value={typed[field.name]}
          onChange={(value) => {
            isSubmitted.current = false;
            edit({ [field.name]: value });
          }}
        />
      ))}
    </div>
  );

  return (
    <form
      class="stack"
      onSubmit={(event) => {
        event.preventDefault();
        run(submit);
      }}
      // The browser cannot point at a wrong field that is folded away.
      onInvalidCapture={(event) => (event.target as Element).closest("details")?.setAttribute("open", "")}
    >
      {main.length > 0 && inputs(main)}
      {more.length > 0 && (
        <details>
          <summary>More options</summary>
          {inputs(more)}
        </details>
      )}
      {props.children?.(current)}
      <Notice>{error}</Notice>
      {isBusy && (
        <small class="patience">This can take a while if it waits for the bus, or for a freeze to end.</small>
      )}
      <div class="row end" ref={buttons}>
        {props.extra && <div class="row extra">{props.extra}</div>}
        {onCancel && (
          <button type="button" class="button" onClick={onCancel}>
            Cancel
          </button>
        )}
        <button type="submit" class={`button ${look}`} aria-disabled={isBusy}>
          {isBusy ? "Working…" : action}
        </button>
      </div>
    </form>
  );
}
