// What a build holds. The firmware's bundler turns to false what a board goes without, and that code is then shaken out.

/** MS/TP in the event loop. Every board has the node in C instead. */
export const WITH_LOOP_MSTP: boolean = true;
export const WITH_BACNET_IP: boolean = true;
export const WITH_LON: boolean = true;
