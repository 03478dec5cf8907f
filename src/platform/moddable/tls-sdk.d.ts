// What is used of the TLS classes of the SDK 8.2.3, from their source.

declare module "ssl/session" {
  export default class Session {
    constructor(options: { serverName: string; protocolVersion: number });
    certificateManager: {
      verify(chain: Uint8Array[]): boolean;
      getKey(certificate: ArrayBuffer): object;
      register(): void;
      findPreferredCert(): never[];
    };
    readonly handshakeProcess: number;
    readonly alert: object | undefined;
    readonly dhparams: { named_curve?: number } | undefined;
    readonly applicationData: Uint8Array | undefined;
    initiateHandshake(): void;
    /** True once it has ended, well or with an alert. */
    handshake(transport: object): boolean;
    /** Null after an alert. */
    read(transport: object): Uint8Array | null | undefined;
    write(transport: object, bytes: Uint8Array): void;
  }
}

declare module "crypt" {
  export class Digest {
    constructor(algorithm: string);
    process(bytes: Uint8Array): ArrayBuffer;
  }
}

declare module "pkcs1_5" {
  export default class PKCS1_5 {
    constructor(key: object, isPrivate: boolean, hashId: number[]);
    verify(hash: ArrayBuffer, signature: Uint8Array): boolean;
  }
}

declare module "x509" {
  const X509: {
    decode(certificate: Uint8Array): { tbs: Uint8Array; algo: number[]; sig: Uint8Array };
    decodeTBS(tbs: Uint8Array): { validity: { from: number; to: number } };
    decodeSPKI(certificate: Uint8Array): object;
    decodeSAN(certificate: Uint8Array): { tag: number; value: string | ArrayBuffer }[] | undefined;
  };
  export default X509;
}

interface Uint8ArrayConstructor {
  fromBase64(text: string): Uint8Array;
}
