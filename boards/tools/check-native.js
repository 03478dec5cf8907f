// Compiles our C and links the image for every board.
import { bundleFirmware } from "./bundle.js";
import { buildImage, requireIdf } from "./image.js";
import { BOARDS, manifestOf } from "./sdk.js";

requireIdf();
for (const board of BOARDS) {
  await bundleFirmware(manifestOf(board).config.without);
  buildImage(board);
}
