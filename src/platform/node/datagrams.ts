import { createSocket, type Socket } from "node:dgram";
import { networkInterfaces } from "node:os";
import { broadcastOf, isListed, subnetOf } from "../../util/addresses.ts";
import { messageOf } from "../../util/errors.ts";
import type { BindDatagrams, OnDatagram } from "../network.ts";

const EVERY_ADDRESS = "0.0.0.0";
const EVERYONE = "255.255.255.255";

function bind(host: string, port: number, reuseAddr: boolean, onDatagram: OnDatagram): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = createSocket({ type: "udp4", reuseAddr });
    const fail = (error: Error): void => {
      socket.close();
      reject(error);
    };
    socket.on("error", fail);
    socket.on("message", (bytes, from) => onDatagram(new Uint8Array(bytes), from.address, from.port));
    socket.bind(port, host, () => {
      // From here on an error is that of one datagram, which is then lost.
      socket.off("error", fail).on("error", () => {});
      resolve(socket);
    });
  });
}

/** The subnets that a socket on this address is in. Loopback counts only where it is named. */
function subnetsOf(host: string): { cidr: string; broadcast: string; isLoopback: boolean }[] {
  let interfaces: ReturnType<typeof networkInterfaces> = {};
  try {
    interfaces = networkInterfaces();
  } catch {
    // A sandbox may forbid the question.
  }
  return Object.values(interfaces)
    .flat()
    .flatMap((each) => {
      const subnet = subnetOf(each?.cidr ?? "");
      if (!each?.cidr || !subnet || subnet.mask >= 0xfffffffe) return [];
      const isIn = host === EVERY_ADDRESS ? !each.internal : isListed(host, [each.cidr]);
      return isIn ? [{ cidr: each.cidr, broadcast: broadcastOf(subnet), isLoopback: each.internal }] : [];
    });
}

/**
 * On Linux a socket that is bound to one address hears no broadcast, so others are bound to the broadcast addresses.
 * Windows refuses those, and needs none.
 */
async function broadcastEars(host: string, port: number, onDatagram: OnDatagram): Promise<Socket[]> {
  const [subnet] = host === EVERY_ADDRESS ? [] : subnetsOf(host);
  if (!subnet) return [];
  const fromSubnet: OnDatagram = (bytes, address, fromPort) => {
    if (isListed(address, [subnet.cidr])) onDatagram(bytes, address, fromPort);
  };
  const ears = [bind(subnet.broadcast, port, true, onDatagram)];
  if (!subnet.isLoopback) ears.push(bind(EVERYONE, port, true, fromSubnet));
  return (await Promise.allSettled(ears)).flatMap((ear) => (ear.status === "fulfilled" ? [ear.value] : []));
}

export const bindDatagrams: BindDatagrams = async ({ host, port: wanted, hearsBroadcasts }, onDatagram) => {
  const socket = await bind(host, wanted, false, onDatagram).catch((error: unknown) => {
    throw new Error(`cannot listen on UDP ${host}:${wanted}: ${messageOf(error)}`);
  });
  socket.setBroadcast(true);
  const { port } = socket.address();
  let open = hearsBroadcasts ? [socket, ...(await broadcastEars(host, port, onDatagram))] : [socket];
  return {
    port,
    send(bytes, address, toPort) {
      if (open.length > 0 && toPort > 0) socket.send(Buffer.from(bytes), toPort, address);
    },
    broadcastAddresses: () => [...new Set(subnetsOf(host).map(({ broadcast }) => broadcast))],
    close() {
      for (const each of open) each.close();
      open = [];
    },
  };
};
