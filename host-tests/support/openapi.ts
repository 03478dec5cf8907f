// Makes the OpenAPI description from the types in src/serve/replies, and from the router's table.
import { createGenerator } from "ts-json-schema-generator";
import { roleNeeded } from "../../src/serve/api/route.ts";
import { ROUTES } from "../../src/serve/api/routes.ts";
import { VERSION } from "../../src/util/version.ts";

const SCHEMAS = "#/components/schemas/";
const STATUS_TEXTS = { 200: "Done", 201: "Created", 202: "Accepted, and under way" };
const SECURITY = { none: [], reader: [{}, { token: [] }], admin: [{ token: [] }] };
const TOKEN = {
  type: "http",
  scheme: "bearer",
  description: "Changes need the admin token. With http.lockReading, reading needs it too, or the read token.",
};

function declaredSchemas() {
  const options = { path: "src/serve/replies/*.ts", skipTypeCheck: true, jsDoc: "extended" } as const;
  const { definitions } = createGenerator(options).createSchema("*");
  return JSON.parse(JSON.stringify(definitions).replaceAll("#/definitions/", SCHEMAS));
}

function operationOf([method, path, , options], { description, properties, required = [] }, tag, schemas) {
  const resolved = (schema) => (schema?.$ref ? schemas[schema.$ref.slice(SCHEMAS.length)] : schema);
  const contentOf = (schema) => {
    const byType = {};
    for (const each of schema.anyOf ?? [schema]) {
      const type = resolved(each).contentMediaType ?? "application/json";
      byType[type] = { schema: byType[type] ? { anyOf: [byType[type].schema, each] } : each };
    }
    return byType;
  };
  const { query, body, ...replies } = properties;
  const { properties: asked = {}, required: needed = [] } = resolved(query) ?? {};
  const parameters = [
    ...Array.from(path.matchAll(/:(\w+)/g), ([, name]) => ({
      name,
      in: "path",
      required: true,
      schema: { type: "string" },
    })),
    ...Object.entries(asked).map(([name, { description, ...schema }]) => ({
      name,
      in: "query",
      description,
      required: needed.includes(name) || undefined,
      schema,
    })),
  ];
  const responses = Object.entries(replies).map(([status, schema]) => [
    status,
    { description: STATUS_TEXTS[status], content: contentOf(schema) },
  ]);
  return {
    operationId: `${method.toLowerCase()}${path.replace(/^\/api/, "").replace(/\W+(\w?)/g, (_, first) => first.toUpperCase())}`,
    summary: description,
    tags: [tag],
    security: SECURITY[roleNeeded(method, options)],
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: body && { required: required.includes("body"), content: contentOf(body) },
    responses: { ...Object.fromEntries(responses), default: { $ref: "#/components/responses/Problem" } },
  };
}

/** Throws unless the declared routes are exactly those that are served. */
export function openApiDocument(routes = ROUTES) {
  const schemas = declaredSchemas();
  const declared = new Map();
  for (const name of Object.keys(schemas).filter((name) => name.endsWith("Routes"))) {
    for (const [key, route] of Object.entries(schemas[name].properties))
      declared.set(key, [route, name.replace("Routes", "")]);
    delete schemas[name];
  }
  const paths = {};
  for (const route of routes) {
    const [method, path] = route;
    const key = `${method} ${path}`;
    if (!declared.has(key)) throw new Error(`declare "${key}" in an interface ...Routes in src/serve/replies`);
    const template = path.replace(/:(\w+)/g, "{$1}");
    paths[template] = {
      ...paths[template],
      [method.toLowerCase()]: operationOf(route, ...declared.get(key), schemas),
    };
    declared.delete(key);
  }
  if (declared.size > 0) throw new Error(`declared, but not served: ${[...declared.keys()].join(", ")}`);
  const problem = {
    description: "400: bad input. 401, 403, 429: access. 409: a bad moment. 502: a meter fails. 503: its bus does.",
    content: { "application/json": { schema: { $ref: `${SCHEMAS}Problem` } } },
  };
  return {
    openapi: "3.1.0",
    info: {
      title: "metergate",
      version: VERSION,
      description: "The replies of this version. Later versions may add members to them.",
      license: { name: "MIT", identifier: "MIT" },
    },
    paths,
    components: { schemas, responses: { Problem: problem }, securitySchemes: { token: TOKEN } },
  };
}
