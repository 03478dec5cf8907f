import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { OUTPUT, ROOT } from "./bundle.js";
import { fail, partitionsOf, prepareBoard, projectFolder, requireSdk, run, workFolder } from "./sdk.js";

/** ESP-IDF finds it in the project that the SDK makes. */
const OWN_COMPONENT = "engine_in_ram";

export function requireIdf() {
  requireSdk();
  if (!process.env.IDF_PATH)
    fail("This needs ESP-IDF 6.0, and IDF_PATH set to it. To install it: xs-dev setup --device esp32");
}

/** The flash from address 0 to the end of the last part, erased between them. Parts are [offset, bytes]. */
export function merged(parts) {
  const flash = Buffer.alloc(Math.max(...parts.map(([offset, bytes]) => offset + bytes.length)), 0xff);
  for (const [offset, bytes] of parts) flash.set(bytes, offset);
  return flash;
}

function builtC(board) {
  return [workFolder(board), join(OUTPUT, "bin", "esp32", board, "release", "metergate")]
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
    .filter((file) => file.endsWith(".c.o") || file.endsWith(".a"));
}

/** Links a board's image from the bundle, and says where its two files are and how much of its slot it takes. */
export function buildImage(board) {
  const built = join(projectFolder(board), "build");
  const linked = join(built, "xs_esp32.bin");
  const update = join(OUTPUT, `${board}-update.bin`);
  const whole = join(OUTPUT, `${board}-flash.bin`);
  // The SDK's makefile passes over a failed link, so only a new image shows success.
  for (const file of [linked, join(built, ".bin_timestamp"), update, whole]) rmSync(file, { force: true });
  // It does not know which headers our C includes, and its archive keeps what earlier builds put there.
  for (const file of builtC(board)) rmSync(file);
  cpSync(join(ROOT, "boards", OWN_COMPONENT), join(projectFolder(board), "components", OWN_COMPONENT), {
    recursive: true,
  });
  run("mcconfig", [...prepareBoard(board), "-m", "-t", "build"], { shown: true });
  if (!existsSync(linked)) fail("No image was built; see the messages above.");

  const image = readFileSync(linked);
  const slot = partitionsOf(board).find(({ type }) => type === "app").size;
  console.log(
    `\n${board}: the image takes ${image.length} of its slot's ${slot} bytes (${Math.round((100 * image.length) / slot)}%)`,
  );
  if (image.length > slot) fail("It does not fit.");
  const { flash_files: files } = JSON.parse(readFileSync(join(built, "flasher_args.json"), "utf8"));
  writeFileSync(update, image);
  writeFileSync(
    whole,
    merged(Object.entries(files).map(([offset, file]) => [Number(offset), readFileSync(join(built, file))])),
  );
  console.log(`To flash at address 0:    ${whole}`);
  if (partitionsOf(board).some(({ name }) => name === "ota_1")) console.log(`For an update over HTTP:  ${update}`);
}
