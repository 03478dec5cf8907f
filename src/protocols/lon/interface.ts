/** A network variable of a program. */
export interface Variable {
  readonly name: string;
  readonly index: number;
  /** The number of its standard type (SNVT), or 0 for a maker's own. */
  readonly type: number;
}

/** By their names in lower case. */
export type Variables = ReadonlyMap<string, Variable>;

/** What the gateway keeps of an XIF file. */
export interface Interface {
  /** The program ID, in 16 hex digits. */
  readonly program: string;
  readonly variables: readonly Variable[];
}

export const MAX_VARIABLES = 256;
export const MAX_INDEX = 4095;
export const MAX_INTERFACE_TEXT = 8192;
export const MAX_INTERFACES = 4;

/** As in "80001E1500040401 nvoTotkWhImp:12:146 nvoFrequency:40:75". */
export function interfaceText({ program, variables }: Interface): string {
  return [program, ...variables.map(({ name, index, type }) => `${name}:${index}:${type}`)].join(" ");
}

export function programOf(text: string): string {
  return text.slice(0, 16).toUpperCase();
}

export function isInterfaceText(text: string): boolean {
  return /^[0-9a-f]{16}( \w{1,16}:\d{1,4}:\d{1,5})+$/i.test(text);
}

/** For a text that `isInterfaceText`. */
export function variablesIn(text: string): Variable[] {
  const entries = text.split(" ").slice(1);
  return entries.map((entry) => {
    const [name, index, type] = entry.split(":");
    return { name, index: Number(index), type: Number(type) };
  });
}

/** A name that stands twice finds nothing, as either might be the wrong one. */
export function byName(variables: readonly Variable[]): Variables {
  const found = new Map<string, Variable>();
  const doubled: string[] = [];
  for (const variable of variables) {
    const key = variable.name.toLowerCase();
    if (found.has(key)) doubled.push(key);
    found.set(key, variable);
  }
  for (const key of doubled) found.delete(key);
  return found;
}
