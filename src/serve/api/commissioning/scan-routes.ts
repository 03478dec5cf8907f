import { withEntries, withOffers } from "../../../commissioning/scan/adopt.ts";
import type { ScanOptions } from "../../../commissioning/scan/bus-scan.ts";
import type { Offer } from "../../../commissioning/scan/offers.ts";
import type { Scanner } from "../../../commissioning/scan/scanner.ts";
import { LINE_KEYS, lineOf } from "../../../config/buses.ts";
import type { Config } from "../../../config/config.ts";
import type { Section } from "../../../config/section.ts";
import { describeSettings, NO_LINE } from "../../../platform/serial.ts";
import { MAX_PRIMARY_ADDRESS } from "../../../protocols/mbus/frame.ts";
import { constant } from "../../../util/constant.ts";
import { roundTo } from "../../../util/numbers.ts";
import { jsonList } from "../../formats/formats.ts";
import { HttpError, type HttpRequest, type HttpResponse, json, jsonOf } from "../../http/message.ts";
import type { Parts } from "../../parts.ts";
import type { Found, Scan } from "../../replies/commissioning.ts";
import { bodySection, withUpload } from "../bodies.ts";
import type { Route } from "../route.ts";

type Site = Parts<"scanner" | "changeConfig" | "flash">;

const SCAN_KEYS = constant(["bus", "thorough", "primary", "secondary", "from", "to", ...LINE_KEYS]);

function offerJson({ finding, status, meter, note, entry }: Offer): string {
  const { bus, address = null, secondary = null, model = null, description, serial = null } = finding;
  const isLon = finding.line.baud === NO_LINE.baud;
  const device = {
    bus,
    address: isLon ? null : address,
    secondary,
    line: describeSettings(finding.line),
    model,
    description,
    serial,
  };
  return JSON.stringify({
    ...device,
    status,
    meter: meter?.id ?? null,
    note: note ?? null,
    entry: entry ?? null,
  } satisfies Found);
}

function scanJson(scanner: Scanner, status = 200): HttpResponse {
  const head = JSON.stringify({
    state: scanner.state,
    progress: roundTo(scanner.progress, 3),
    seconds: Math.round(scanner.elapsedMs / 1000),
    buses: scanner.scans.map(({ bus, progress, step = null, error = null, notes }) => {
      return { name: bus.name, progress: roundTo(progress, 3), step, error, notes };
    }),
  } satisfies Omit<Scan, "found">);
  return json(
    jsonList(`${head.slice(1, -1)},"found"`, scanner.offers(), (offer) => [offerJson(offer), ""]),
    status,
  );
}

function optionsOf(body: Section): ScanOptions {
  const { baud, parity, stopBits } = lineOf(body, { baud: 0, parity: "none", stopBits: 1 });
  return {
    thorough: body.choice("thorough", [true, false]),
    primary: body.choice("primary", [true, false]),
    secondary: body.choice("secondary", [true, false]),
    from: body.integer("from", 0, MAX_PRIMARY_ADDRESS),
    to: body.integer("to", 0, MAX_PRIMARY_ADDRESS),
    line: {
      baud: baud || undefined,
      parity: body.text("parity") ? parity : undefined,
      stopBits: body.text("stopBits") ? stopBits : undefined,
    },
  };
}

function start({ scanner }: Site, request: HttpRequest): HttpResponse {
  const body = bodySection(request, SCAN_KEYS);
  if (scanner.state === "running") throw new HttpError(409, "a scan is running; wait for it, or cancel it");
  void scanner.start(body.text("bus"), optionsOf(body));
  return scanJson(scanner, 202);
}

function cancel({ scanner }: Site): HttpResponse {
  scanner.cancel();
  return scanJson(scanner);
}

async function adopt(site: Site, request: HttpRequest): Promise<HttpResponse> {
  let adopted: string[] = [];
  await withUpload(site, request, (file) =>
    site.changeConfig((config): Config => {
      const next = file.length > 0 ? withEntries(config, file) : withOffers(config, site.scanner.offers());
      adopted = next.meters.slice(config.meters.length).map(({ id }) => id);
      return next;
    }),
  );
  return jsonOf({ adopted });
}

export const SCAN_ROUTES: readonly Route<Site>[] = constant<Route<Site>[]>([
  ["GET", "/api/scan", ({ scanner }) => scanJson(scanner)],
  ["POST", "/api/scan", start],
  ["DELETE", "/api/scan", cancel],
  ["POST", "/api/scan/adopt", adopt, { takesUpload: true }],
]);
