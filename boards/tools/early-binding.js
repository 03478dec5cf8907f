import { walk } from "estree-walker";

// XS compiles each name as it stands. It looks `Math.min` or `Infinity` up among the globals at every use, and copies
// each module constant that a function uses onto the stack at every call. The bundle can settle both beforehand.

/** Their functions and numbers never change, and use no `this`. */
const NAMESPACES = ["Math", "Number", "String", "Object", "Reflect"];
const CONSTRUCTORS = /^(Promise|Number|String|Map|DataView|ArrayBuffer|(Ui|I)nt(8|16|32)Array|Float(32|64)Array)$/;
/** A longer text is kept once, not in each function that uses it. */
const MAX_INLINE_TEXT = 16;

const OPERATORS = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "**": (a, b) => a ** b,
  "|": (a, b) => a | b,
  "<<": (a, b) => a << b,
};

function namesBoundBy(pattern) {
  if (!pattern) return [];
  if (pattern.type === "Identifier") return [pattern.name];
  const { properties, elements, value, left, argument } = pattern;
  return (properties ?? elements ?? [value ?? left ?? argument]).flatMap(namesBoundBy);
}

/** The names that a node declares for what lies within it. The bundle has no `var`. */
function namesDeclaredIn(node) {
  const declaredBy = (statement) =>
    statement?.type === "VariableDeclaration"
      ? statement.declarations.flatMap(({ id }) => namesBoundBy(id))
      : namesBoundBy(statement?.type.endsWith("Declaration") && statement.id);
  if (node.params) return [node.id, ...node.params].flatMap(namesBoundBy);
  if (node.type === "CatchClause") return namesBoundBy(node.param);
  if (node.type === "ClassExpression") return namesBoundBy(node.id);
  if (node.type === "SwitchStatement") return node.cases.flatMap((each) => each.consequent).flatMap(declaredBy);
  if (node.type.startsWith("For")) return declaredBy(node.init ?? node.left);
  return node.type === "BlockStatement" || node.type === "StaticBlock" ? node.body.flatMap(declaredBy) : [];
}

/** The number or text that an expression comes to, if it is made of literals and `known` constants. */
function constantOf(node, known) {
  if (node?.type === "Literal") return ["number", "string"].includes(typeof node.value) ? node.value : undefined;
  if (node?.type === "Identifier") return known.get(node.name);
  const isNegation = node?.type === "UnaryExpression" && node.operator === "-";
  if (!isNegation && node?.type !== "BinaryExpression") return undefined;
  const [a, b] = [isNegation ? -0 : constantOf(node.left, known), constantOf(node.right ?? node.argument, known)];
  return typeof a === "number" && typeof b === "number" ? OPERATORS[node.operator]?.(a, b) : undefined;
}

/** The module's constants that can stand as literals. */
function literalsOf(program) {
  const known = new Map();
  for (const { id, init } of program.body.flatMap((node) => (node.kind === "const" ? node.declarations : []))) {
    const value = constantOf(init, known);
    const fits =
      typeof value === "string" ? value.length <= MAX_INLINE_TEXT : Number.isFinite(value) && !Object.is(value, -0);
    if (id.name && fits) known.set(id.name, value);
  }
  return known;
}

function isReference(parent, key) {
  if (key === "key" || key === "property") return parent.computed;
  return !["id", "label", "local", "imported", "exported", "meta"].includes(key);
}

/** Gives a module that does the same, with its constants and the built-ins that it uses bound beforehand. */
export function bindEarly(code, program) {
  const literals = literalsOf(program);
  const moduleNames = program.body.flatMap((node) => node.specifiers?.map(({ local }) => local.name) ?? []);
  const scopes = [[...moduleNames, ...namesDeclaredIn({ type: "BlockStatement", body: program.body })]];
  const isLocal = (name) => scopes.some((names, depth) => depth > 0 && names.includes(name));
  const isGlobal = (name) => !isLocal(name) && !scopes[0].includes(name);
  const bindings = new Map();
  const bound = (path) => {
    bindings.set(path, `$${path.replace(".", "$")}`);
    return bindings.get(path);
  };
  const builtIn = ({ type, object, property, computed }) =>
    type === "MemberExpression" && !computed && NAMESPACES.includes(object.name) && isGlobal(object.name)
      ? `${object.name}.${property.name}`
      : undefined;

  function replacementOf(node, parent, key) {
    const isLocalName = ({ type, name }) => type === "Identifier" && isLocal(name);
    // Only NaN differs from itself.
    if (node.callee && builtIn(node.callee) === "Number.isNaN" && isLocalName(node.arguments[0]))
      return `(${node.arguments[0].name} !== ${node.arguments[0].name})`;
    // XS would work out `2 ** 32` at each use, by logarithms.
    const power =
      node.operator === "**" && constantOf(node, { get: (name) => !isLocal(name) && literals.get(name) });
    if (Number.isFinite(power) && power !== 0) return `(${power})`;
    if (builtIn(node)) return bound(builtIn(node));
    if (node.type !== "Identifier" || !isReference(parent, key) || isLocal(node.name)) return undefined;
    const { name } = node;
    if (literals.has(name)) return `(${JSON.stringify(literals.get(name))})`;
    if (!isGlobal(name)) return undefined;
    if (name === "Infinity") return "(1e999)";
    return name === "NaN" || CONSTRUCTORS.test(name) ? bound(name) : undefined;
  }

  let text = "";
  let copied = 0;
  walk(program, {
    enter(node, parent, key) {
      const replacement = parent && replacementOf(node, parent, key);
      if (!replacement) return void scopes.push(namesDeclaredIn(node));
      text += code.slice(copied, node.start) + (parent.shorthand ? `${node.name}: ${replacement}` : replacement);
      copied = node.end;
      this.skip();
    },
    leave: () => void scopes.pop(),
  });
  const head = [...bindings].map(([path, name]) => `const ${name} = ${path};\n`).join("");
  return head + text + code.slice(copied);
}

/** A rollup plugin. */
export function earlyBinding() {
  return {
    name: "early-binding",
    renderChunk(code) {
      return bindEarly(code, this.parse(code));
    },
  };
}
