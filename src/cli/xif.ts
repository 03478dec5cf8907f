import { interfaceText } from "../protocols/lon/interface.ts";
import { parseXif } from "../protocols/lon/xif.ts";
import { withFile } from "./files.ts";

export async function xifCommand(path: string): Promise<void> {
  console.log(interfaceText(await withFile(path, parseXif)));
}
