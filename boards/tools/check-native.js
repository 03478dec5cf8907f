// Compiles our C and links the image for every board.
import { bundleFirmware } from "./bundle.js";
import { buildImage, requireIdf } from "./image.js";
import { BOARDS } from "./sdk.js";

requireIdf();
await bundleFirmware();
for (const board of BOARDS) buildImage(board);
