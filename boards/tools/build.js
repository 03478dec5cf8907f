// Builds the image for one board, and flashes it.
import { bundleFirmware } from "./bundle.js";
import { buildImage, requireIdf } from "./image.js";
import { BOARDS, fail, manifestOf, prepareBoard, run } from "./sdk.js";

const [board, option, ...rest] = process.argv.slice(2);
if (!BOARDS.includes(board) || (option && option !== "--no-flash") || rest.length > 0) {
  fail(`Usage: npm run firmware -- BOARD [--no-flash]\nThe boards: ${BOARDS.join(", ")}`, 2);
}
requireIdf();
await bundleFirmware(manifestOf(board).config.without);
buildImage(board);
if (!option) run("mcconfig", [...prepareBoard(board), "-m", "-t", "deploy"], { shown: true });
