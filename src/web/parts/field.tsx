import { useId } from "preact/hooks";
import { numberFrom, typedNumber } from "../format/typed-numbers.ts";

export type Scalar = string | number | boolean;
export type FieldValue = Scalar | readonly Scalar[] | File | null | undefined;
export type Choice = { readonly value: Scalar; readonly label?: string };

export interface Field {
  readonly name: string;
  readonly label: string;
  /** Text, unless there are choices. A "list" is typed with commas between its items. */
  readonly type?:
    | "number"
    | "password"
    | "date"
    | "datetime-local"
    | "file"
    | "switch"
    | "flags"
    | "lines"
    | "list";
  readonly choices?: readonly Choice[];
  /** Offered while typing. */
  readonly suggestions?: readonly string[];
  readonly unit?: string;
  readonly help?: string;
  /** What holds while the field is empty. Among choices, it makes an empty one. */
  readonly placeholder?: string;
  readonly required?: boolean;
  readonly disabled?: boolean;
  readonly wide?: boolean;
  readonly min?: number;
  readonly max?: number;
  /** 1 if left out; 0 allows any fraction. */
  readonly step?: number;
  readonly pattern?: string;
  readonly minLength?: number;
  readonly autocomplete?: string;
}

export function choicesOf(values: readonly Scalar[]): Choice[] {
  return values.map((value) => ({ value }));
}

export function labelled(labels: Record<string, string>): Choice[] {
  return Object.entries(labels).map(([value, label]) => ({ value, label }));
}

interface Props {
  field: Field;
  value: FieldValue;
  /** Text and numbers come as they are typed. */
  onChange: (value: FieldValue) => void;
}

interface Shared {
  id: string;
  "aria-describedby"?: string;
  required?: boolean;
  disabled?: boolean;
}

function Select({ field, value, onChange, ...shared }: Props & Shared) {
  const choices = [...(field.choices ?? [])];
  const text = String(value ?? "");
  if (field.placeholder !== undefined) choices.unshift({ value: "", label: field.placeholder });
  // What is set now must show, also where it is none of the choices.
  if (!choices.some((choice) => String(choice.value) === text)) choices.unshift({ value: text });
  return (
    <select
      {...shared}
      value={text}
      onChange={(event) => onChange(choices[event.currentTarget.selectedIndex].value)}
    >
      {choices.map((choice) => (
        <option key={String(choice.value)} value={String(choice.value)}>
          {choice.label ?? String(choice.value)}
        </option>
      ))}
    </select>
  );
}

function problemWith(field: Field, value: FieldValue): string {
  try {
    if (typeof value === "string" && value.trim()) numberFrom(value, field);
    return "";
  } catch (error) {
    return (error as Error).message;
  }
}

/** A browser's own number field drops or misreads the marks that it does not expect, and says nothing. */
function NumberControl({ field, value, onChange, ...shared }: Props & Shared) {
  const { placeholder = "", min = -1 } = field;
  return (
    <input
      {...shared}
      // A phone's keys for decimals have no minus.
      inputMode={min >= 0 ? "decimal" : undefined}
      autocomplete="off"
      placeholder={/^[\d.]+$/.test(placeholder) ? typedNumber(placeholder) : placeholder}
      value={typeof value === "number" ? typedNumber(value) : String(value ?? "")}
      ref={(input) => input?.setCustomValidity(problemWith(field, value))}
      onInput={(event) => {
        event.currentTarget.setCustomValidity(problemWith(field, event.currentTarget.value));
        onChange(event.currentTarget.value);
      }}
    />
  );
}

function Control(props: Props & Shared) {
  const { field, value, onChange, ...shared } = props;
  const { type, placeholder, min, max, step, pattern, minLength, suggestions } = field;
  if (field.choices) return <Select {...props} />;
  if (type === "number") return <NumberControl {...props} />;
  if (type === "file") {
    return (
      <input
        {...shared}
        type="file"
        // Else choosing the same file again, after it was corrected, would not count as a change.
        onClick={(event) => {
          event.currentTarget.value = "";
          onChange(undefined);
        }}
        onChange={(event) => onChange(event.currentTarget.files?.[0])}
      />
    );
  }
  const typed = {
    ...shared,
    placeholder,
    spellcheck: false,
    value: Array.isArray(value) ? value.join(", ") : String(value ?? ""),
    onInput: (event: { currentTarget: { value: string } }) => onChange(event.currentTarget.value),
  };
  if (type === "lines") return <textarea {...typed} rows={7} />;
  return (
    <>
      <input
        {...typed}
        {...{ min, max, pattern, minLength }}
        type={(type === "list" ? undefined : type) as "text"}
        step={step === 0 ? "any" : (step ?? 1)}
        list={suggestions && `${shared.id}-list`}
        autocomplete={field.autocomplete ?? (type === "password" ? "new-password" : "off")}
        autocapitalize="off"
      />
      {suggestions && (
        <datalist id={`${shared.id}-list`}>
          {suggestions.map((suggestion) => (
            <option key={suggestion} value={suggestion} />
          ))}
        </datalist>
      )}
    </>
  );
}

function Flags({ field, value, onChange }: Props) {
  const chosen: readonly Scalar[] = Array.isArray(value) ? value : [];
  return (
    <fieldset class="field wide" disabled={field.disabled}>
      <legend>{field.label}</legend>
      <div class="flags">
        {field.choices?.map(({ value: flag, label = String(flag) }) => (
          <Input
            key={label}
            field={{ name: label, label, type: "switch" }}
            value={chosen.includes(flag)}
            onChange={(isOn) => onChange(isOn ? [...chosen, flag] : chosen.filter((other) => other !== flag))}
          />
        ))}
      </div>
      <small>{field.help}</small>
    </fieldset>
  );
}

export function Input(props: Props) {
  const { field, value, onChange } = props;
  const { type, label, unit, help, required, disabled } = field;
  const id = useId();
  const shared = { id, required, disabled, "aria-describedby": help && `${id}-help` };
  const hint = help && <small id={`${id}-help`}>{help}</small>;
  if (type === "flags") return <Flags {...props} />;
  if (type === "switch") {
    return (
      <div class="field check wide">
        <input {...shared} type="checkbox" checked={!!value} onChange={() => onChange(!value)} />
        <label for={id}>{label}</label>
        {hint}
      </div>
    );
  }
  return (
    <div class={field.wide || type === "lines" || type === "file" ? "field wide" : "field"}>
      <label for={id}>
        {label}
        {unit && <span class="muted"> ({unit})</span>}
      </label>
      <Control {...props} {...shared} />
      {hint}
    </div>
  );
}

export function Search({
  label,
  value,
  onChange,
}: {
  label: string;
  value: string;
  onChange: (text: string) => void;
}) {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder="Filter"
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
}
