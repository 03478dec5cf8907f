// The parameters of ASHRAE 135, clause 9.5.3.
export const MAX_INFO_FRAMES = 4;
export const TOKENS_PER_POLL = 50;
export const TURNAROUND_BITS = 40;
export const NO_TOKEN_MS = 500;
export const SLOT_MS = 10;
export const USAGE_DELAY_MS = 15;
export const USAGE_TIMEOUT_MS = 22;
export const USAGE_SPREAD_MS = 10;
export const REPLY_DELAY_MS = 250;
export const REPLY_TIMEOUT_MS = 280;
export const FRAME_ABORT_MS = 20;

/** After this much silence another master may be about to make a new token, so ours is void. */
export const TOKEN_VOID_MS = 480;
/** How much of the port's latency is added to a time-out. Every empty address costs the ring the first. */
export const MAX_POLL_LATENCY_MS = 20;
export const MAX_LATENCY_MS = 150;
/** How long we keep silent after another station has sent under our address. */
export const CLASH_PAUSE_MS = 10_000;
