import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "./processes.ts";

function pcap(linkType, frames) {
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  return Buffer.concat([
    words(0xa1b2c3d4, 0x00040002, 0, 0, 65535, linkType),
    ...frames.flatMap(({ atMs, bytes }) => [
      words(atMs / 1000, 1000 * (atMs % 1000), bytes.length, bytes.length),
      bytes,
    ]),
  ]);
}

/** The fields of each frame that passes the filter. */
export function dissectAs(linkType, frames, filter, ...fields) {
  const file = join(scratch, "frames.pcap");
  writeFileSync(file, pcap(linkType, frames));
  const args = ["-n", "-r", file, "-Y", filter, "-T", "fields", ...fields.flatMap((field) => ["-e", field])];
  const lines = execFileSync("tshark", args, { encoding: "utf8", stdio: ["ignore", "pipe", "ignore"] }).split("\n");
  return lines.filter(Boolean);
}
