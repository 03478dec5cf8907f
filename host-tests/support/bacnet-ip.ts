import { rig } from "./rig.ts";

export const DEVICE = 1234;
export const [AI, LAV] = [0, 46];

export const hexOf = (bytes) => Buffer.from(bytes).toString("hex");
export const bytesOf = (hex) => Buffer.from(hex.replaceAll(" ", ""), "hex");
export const objectHex = (type, instance) => (type * 2 ** 22 + instance).toString(16).padStart(8, "0");

/** A BVLC header of this function before the bytes. */
export function framed(kind, hex) {
  const body = bytesOf(hex);
  return Buffer.concat([Buffer.of(0x81, kind, (body.length + 4) >> 8, body.length + 4), body]);
}

/** A gateway with BACnet/IP on, whose datagrams are kept in `sent`, and to which `deliver` hands one from anywhere. */
export async function bacnetIpRig(meters, bacnetIp = {}, { platform = {}, ...options } = {}) {
  const sent = [];
  const port = { isTaken: false, onDatagram: undefined };
  const bindDatagrams = async (endpoint, onDatagram) => {
    if (port.isTaken) throw new Error("the port is in use");
    port.onDatagram = onDatagram;
    return {
      port: endpoint.port,
      send: (bytes, host, toPort) => sent.push({ hex: hexOf(bytes), to: `${host}:${toPort}` }),
      close: () => Object.assign(port, { onDatagram: undefined }),
    };
  };
  const site = await rig(meters, {
    bacnetIp: { device: DEVICE, ...bacnetIp },
    platform: { bindDatagrams, ...platform },
    ...options,
  });
  const deliver = (bytes, host = "10.0.0.9", from = 47808) => port.onDatagram(new Uint8Array(bytes), host, from);

  /** What the gateway sends in the moment after a datagram. */
  async function exchange(bytes, host = undefined, from = undefined) {
    sent.length = 0;
    deliver(bytes, host, from);
    await site.clock.advance(1);
    return sent.splice(0);
  }

  /** The APDUs that follow an APDU. */
  const say = async (apdu) => (await exchange(framed(0x0a, `0104${apdu}`))).map(({ hex }) => hex.slice(12));
  const ask = async (apdu) => (await say(apdu))[0];

  /** The bytes of a property's value, or the whole reply if it is no acknowledgement. */
  async function read(object, property, index = undefined) {
    const number = (tag, value) => `${(tag + 2).toString(16)}${value.toString(16).padStart(4, "0")}`;
    const reply = await ask(
      `0005010c 0c${object} ${number(0x18, property)} ${index === undefined ? "" : number(0x28, index)}`,
    );
    const sizeOf = (value) => (value === undefined ? 0 : value < 256 ? 4 : 6);
    return reply.startsWith("30") ? reply.slice(18 + sizeOf(property) + sizeOf(index), -2) : reply;
  }

  return { ...site, sent, port, deliver, exchange, say, ask, read };
}

/** A tagged REAL, Double or Unsigned. */
export function numberOf(hex) {
  const bytes = bytesOf(hex);
  if (bytes[0] === 0x44) return bytes.readFloatBE(1);
  return bytes[0] === 0x55 ? bytes.readDoubleBE(2) : bytes.readUIntBE(1, bytes.length - 1);
}
