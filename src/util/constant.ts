/** Freezes a table deeply. XS keeps a preloaded object in flash at no cost in RAM only if it is frozen. */
export function constant<T>(value: T): T {
  if (typeof value === "object" && value !== null && !Object.isFrozen(value)) {
    Object.freeze(value);
    for (const member of Object.values(value)) constant(member);
  }
  return value;
}
