import { readFileSync } from "node:fs";
import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";

const OPENAPI_FILE = "docs/reference/openapi.json";
const ADVICE = 'declare it in src/serve/replies, and run "npm run docs"';

const document = JSON.parse(readFileSync(OPENAPI_FILE, "utf8"));
const ajv = addFormats(new Ajv({ strict: false })).addSchema(document, "api");
const pointer = (...parts) => parts.map((part) => encodeURIComponent(part.replaceAll("/", "~1"))).join("/");

/** As the router does: a meter's id may hold a slash, where no other route fits. */
function templateOf(method, path) {
  const fitting = (part) =>
    Object.keys(document.paths).find(
      (template) =>
        document.paths[template][method] &&
        new RegExp(`^${template.replaceAll(".", "\\.").replace(/\{\w+\}/g, part)}$`).test(path),
    );
  return fitting("[^/]*") ?? fitting(".*");
}

/** Throws unless the OpenAPI file allows this reply. Gives the operation, as in "get /api/meters/{id}". */
export function checkReply(requestMethod, target, { status, type, json }) {
  if (requestMethod === "HEAD" || status === 304) return undefined;
  const [method, path] = [requestMethod.toLowerCase(), target.split("?")[0]];
  const template = templateOf(method, path);
  const place =
    status >= 400
      ? pointer("components", "schemas", "Problem")
      : pointer("paths", template ?? "", method, "responses", String(status), "content", type, "schema");
  const validate = ajv.getSchema(`api#/${place}`);
  const what = `${requestMethod} ${target} gave ${status} ${type}`;
  if (!validate) throw new Error(`${what}, which ${OPENAPI_FILE} does not have; ${ADVICE}`);
  if (type === "application/json" && !validate(json)) {
    const faults = validate.errors.map(
      ({ instancePath, message, params }) => `${instancePath || "/"} ${message} ${params.additionalProperty ?? ""}`,
    );
    throw new Error(`${what}, where ${faults.join("; ")}: mend the reply, or ${ADVICE}`);
  }
  return `${method} ${template}`;
}
