import link from "metergate/link";
import wifi from "metergate/wifi";
import { dotted, ipv4Of, subnetOf } from "../../util/addresses.ts";
import type { NetworkSettings, NetworkStatus } from "../board.ts";
import type { Clock } from "../clock.ts";
import type { Link } from "../hardware.ts";

const RETRY_MS = 15_000;
/** A network that was joined, but has given no address in this time, is joined anew. */
const ATTEMPT_MS = 60_000;
const ACCESS_POINT_ADDRESS = "192.168.4.1";

/** Ethernet comes back by itself when the cable does. Wi-Fi has to be told. */
export class BoardLink implements Link {
  private settings: NetworkSettings | undefined;
  private needsStart = true;
  private wantsAccessPoint = false;
  private hasAccessPoint = false;
  private triedAtMs = -Infinity;

  constructor(private readonly clock: Clock) {}

  use(settings: NetworkSettings, offersSetup: boolean): void {
    const { hostname, gateway = "", dns = gateway } = settings;
    const { address = 0, mask = 0 } = subnetOf(settings.address ?? "") ?? {};
    if (this.isRunning()) wifi?.leave();
    link.configure(hostname, address, mask, (address && ipv4Of(gateway)) || 0, ipv4Of(dns) ?? 0);
    this.settings = settings;
    this.triedAtMs = -Infinity;
    this.wantsAccessPoint ||= offersSetup;
  }

  tend(): void {
    if (!this.isRunning() || !wifi) return;
    const { ssid, password = "" } = this.settings ?? {};
    const nowMs = this.clock.monotonicMs();
    const isUp = link.address() !== 0;
    if (ssid && isUp) this.wantsAccessPoint = false;
    if (this.wantsAccessPoint !== this.hasAccessPoint) {
      wifi.setAccessPoint(this.wantsAccessPoint ? `metergate-${link.mac().slice(-5).replace(":", "")}` : "");
      this.hasAccessPoint = this.wantsAccessPoint;
    }
    if (!ssid || isUp || nowMs - this.triedAtMs < (wifi.signal() === undefined ? RETRY_MS : ATTEMPT_MS)) return;
    this.triedAtMs = nowMs;
    wifi.leave();
    wifi.join(ssid, password);
  }

  status(): NetworkStatus {
    const address = link.address();
    const known = { mac: link.mac(), hostname: this.settings?.hostname };
    if (!address && this.hasAccessPoint)
      return { kind: "access point", connected: true, address: ACCESS_POINT_ADDRESS, ...known };
    return {
      kind: wifi ? "wifi" : "ethernet",
      connected: address !== 0,
      address: address ? dotted(address) : undefined,
      ...known,
      rssi: address ? wifi?.signal() : undefined,
    };
  }

  /** Throws once for each start that has failed. The call after that starts the driver again. */
  private isRunning(): boolean {
    if (this.needsStart) link.start();
    this.needsStart = true;
    const isRunning = link.isRunning();
    this.needsStart = false;
    return isRunning;
  }
}
