import { Digest } from "crypt";
import PKCS1_5 from "pkcs1_5";
import Session from "ssl/session";
import X509 from "x509";
import { constant } from "../../util/constant.ts";
import { joined } from "../../util/joined.ts";
import type { Clock } from "../clock.ts";
import type { Broker } from "../mqtt.ts";
import type { Socket } from "../network.ts";
import type { Secure } from "./mqtt.ts";
import { isSoundFlight } from "./tls-flight.ts";

const TLS_1_2 = 0x303;
const SERVER_HELLO_DONE = 14;
/** A record's header, IV, MAC and padding. */
const RECORD_BYTES = 96;
const MAX_HANDSHAKE_BYTES = 12 * 1024;
const FAILED = "the TLS handshake failed; a board needs a broker with TLS 1.2 and an RSA key";
/** Tags of a certificate's alternative names. */
const DNS_NAME = 2;
const IP_ADDRESS = 7;
const HASHES = constant([
  ["1.2.840.113549.1.1.11", "SHA256"],
  ["1.2.840.113549.1.1.12", "SHA384"],
  ["1.2.840.113549.1.1.13", "SHA512"],
]);

function isNameOf(host: string, { tag, value }: { tag: number; value: string | ArrayBuffer }): boolean {
  if (typeof value !== "string") return tag === IP_ADDRESS && new Uint8Array(value).join(".") === host;
  const name = value.toLowerCase();
  const dot = host.indexOf(".");
  return tag === DNS_NAME && (name === host || (dot > 0 && name === `*${host.slice(dot)}`));
}

function isSignedBy(authority: Uint8Array, certificate: Uint8Array): boolean {
  const { tbs, algo, sig } = X509.decode(certificate);
  const hash = HASHES.find(([id]) => algo.join(".") === id)?.[1];
  if (!hash) throw new Error("the broker's certificate is not signed with RSA and SHA-2, which a board needs");
  try {
    return new PKCS1_5(X509.decodeSPKI(authority), false, []).verify(new Digest(hash).process(tbs), sig);
  } catch {
    // It is another's signature, or this key is no RSA key.
    return false;
  }
}

function isCurrent(certificate: Uint8Array, wallMs: number): boolean {
  const { from, to } = X509.decodeTBS(X509.decode(certificate).tbs).validity;
  return from <= wallMs && wallMs <= to;
}

/**
 * Throws unless the broker's own certificate is current, names the host, and is signed by one in `ca` itself. The SDK's
 * check is not used: it passes over a link of a chain that does not hold, and refuses a chain of one.
 */
function checkCertificate(certificate: Uint8Array, host: string, ca: string, wallMs: number): void {
  const issuer = ca
    .split("\n")
    .filter((line) => !line.startsWith("-"))
    .map((base64) => Uint8Array.fromBase64(base64))
    .find((authority) => isSignedBy(authority, certificate));
  if (!issuer) throw new Error("the broker's certificate is not signed by the one in mqtt.ca");
  if (!isCurrent(certificate, wallMs) || !isCurrent(issuer, wallMs)) {
    throw new Error("the broker's certificate, or the one in mqtt.ca, has expired or is not valid yet");
  }
  if (!X509.decodeSAN(certificate)?.some((name) => isNameOf(host, name))) {
    throw new Error(`the broker's certificate does not name ${host}`);
  }
}

/** A socket as the SDK's session wants it, which counts `readable` down as it reads. */
class Transport {
  readable = 0;
  writable = 0;
  private waiting: Uint8Array = new Uint8Array(0);

  constructor(readonly socket: Socket) {}

  add(bytes: Uint8Array): void {
    this.waiting = joined([this.waiting, bytes]);
    this.readable = this.waiting.length;
  }

  read(into: Uint8Array): void {
    into.set(this.waiting.subarray(0, into.length));
    this.waiting = this.waiting.subarray(into.length);
  }

  write(bytes: Uint8Array): number {
    this.socket.write(bytes);
    return this.socket.room;
  }
}

class TlsSocket implements Socket {
  private readonly session: Session;
  private readonly transport: Transport;
  /** All that the broker has sent, until the handshake is done. */
  private heard: Uint8Array | undefined = new Uint8Array(0);
  private isFlightSound = false;

  constructor(socket: Socket, host: string, ca: string, wallMs: number) {
    this.transport = new Transport(socket);
    this.session = new Session({ serverName: host, protocolVersion: TLS_1_2 });
    this.session.certificateManager = {
      verify([certificate]) {
        checkCertificate(certificate, host, ca, wallMs);
        return true;
      },
      getKey: (certificate) => X509.decodeSPKI(new Uint8Array(certificate)),
      register() {},
      findPreferredCert: () => [],
    };
    this.session.initiateHandshake();
  }

  get room(): number {
    return this.heard ? 0 : Math.max(0, this.transport.socket.room - RECORD_BYTES);
  }

  /** Gives whole records, so it may give more than `limit`. */
  read(limit: number): Uint8Array | undefined {
    const { session, transport } = this;
    const bytes = transport.socket.read(limit);
    if (bytes) transport.add(bytes);
    if (bytes && this.heard) this.heard = joined([this.heard, bytes]);
    if (this.heard) this.shakeHands(this.heard);
    let plain: Uint8Array | undefined;
    while (!this.heard && transport.readable > 0) {
      const record = session.read(transport);
      if (record === null) throw new Error("the broker closed the connection");
      if (record) plain = plain ? joined([plain, record]) : record;
    }
    return plain;
  }

  write(bytes: Uint8Array): void {
    this.session.write(this.transport, bytes);
  }

  close(): void {
    this.transport.socket.close();
  }

  private shakeHands(heard: Uint8Array): void {
    const { session, transport } = this;
    if (heard.length > MAX_HANDSHAKE_BYTES) throw new Error(FAILED);
    // Each call reads one record, or sends one flight.
    for (;;) {
      const [readable, stage] = [transport.readable, session.handshakeProcess];
      if (stage === SERVER_HELLO_DONE) {
        const flight = heard.subarray(0, heard.length - readable);
        this.isFlightSound = isSoundFlight(flight, session.dhparams?.named_curve !== undefined);
        if (!this.isFlightSound) throw new Error(FAILED);
      }
      if (session.handshake(transport)) break;
      if (readable === transport.readable && stage === session.handshakeProcess) return;
    }
    if (session.alert || session.applicationData || !this.isFlightSound) throw new Error(FAILED);
    this.heard = undefined;
  }
}

export function openTls({ host, ca }: Broker, clock: Clock): Secure {
  const wallMs = clock.wallMs();
  if (!ca) throw new Error("a board knows no authorities: put the issuer of the broker's certificate into mqtt.ca");
  if (wallMs === undefined) throw new Error("the clock is not set, so the broker's certificate cannot be checked");
  return (socket) => new TlsSocket(socket, host, ca, wallMs);
}
