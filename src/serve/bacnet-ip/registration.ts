import { BACNET_PORT } from "../../config/bacnet-ip.ts";
import type { Parts } from "../parts.ts";
import type { BacnetIpStatus } from "../replies/bacnet-ip.ts";
import { type Address, datagram, REGISTER, REGISTER_REFUSED } from "./bvlc.ts";

const RETRY_MS = 10_000;
const DEFAULT_TTL_SECONDS = 300;

/** Keeps the gateway registered as a foreign device, so that a BBMD hands it another subnet's broadcasts. */
export class Registration {
  readonly bbmd: Address;
  private dueAtMs = 0;
  private lapsesAtMs = 0;
  /** When the latest request went out, until it is answered. */
  private askedAtMs: number | undefined;
  private fault: "refused" | "no answer" | undefined;

  /** `address` is as in "10.0.0.1" or "10.0.0.1:47809". */
  constructor(
    private readonly site: Parts<"platform" | "events">,
    private readonly address: string,
    private readonly ttlSeconds = DEFAULT_TTL_SECONDS,
  ) {
    const [host, port = BACNET_PORT] = address.split(":");
    this.bbmd = { host, port: Number(port) };
  }

  get state(): BacnetIpStatus["registration"] {
    return this.nowMs < this.lapsesAtMs ? "registered" : (this.fault ?? "asking");
  }

  private get nowMs(): number {
    return this.site.platform.clock.monotonicMs();
  }

  /** The gateway's address has changed, so the BBMD's entry is not ours any more. */
  renewNow(): void {
    this.dueAtMs = this.lapsesAtMs = 0;
    this.askedAtMs = undefined;
  }

  dueRequest(): Uint8Array | undefined {
    const { nowMs, ttlSeconds } = this;
    if (nowMs < this.dueAtMs) return undefined;
    if (this.askedAtMs !== undefined && nowMs >= this.lapsesAtMs) this.fail("no answer", "does not answer");
    this.askedAtMs = nowMs;
    this.dueAtMs = nowMs + RETRY_MS;
    return datagram(REGISTER, [ttlSeconds >> 8, ttlSeconds]);
  }

  /** Whether this result makes the gateway newly registered. */
  takeResult(body: Uint8Array, { host, port }: Address): boolean {
    const { askedAtMs, bbmd, state } = this;
    if (askedAtMs === undefined || host !== bbmd.host || port !== bbmd.port || body.length !== 2) return false;
    const code = 256 * body[0] + body[1];
    if (code !== 0 && code !== REGISTER_REFUSED) return false;
    this.askedAtMs = undefined;
    if (code === REGISTER_REFUSED) {
      this.lapsesAtMs = 0;
      this.fail("refused", "refuses to register the gateway");
      return false;
    }
    this.fault = undefined;
    this.lapsesAtMs = askedAtMs + 1000 * this.ttlSeconds;
    this.dueAtMs = askedAtMs + 500 * this.ttlSeconds;
    return state !== "registered";
  }

  private fail(fault: Registration["fault"], words: string): void {
    if (!this.fault) this.site.events.addRoutine(`BACnet/IP: the BBMD at ${this.address} ${words}`);
    this.fault = fault;
  }
}
