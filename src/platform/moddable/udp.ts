import net from "metergate/net";
import { dotted, ipv4Of } from "../../util/addresses.ts";
import type { OpenDatagrams } from "../hardware.ts";
import type { BindDatagrams } from "../network.ts";
import { checked, type Sockets } from "./sockets.ts";

export function datagramsOn(sockets: Sockets): OpenDatagrams {
  return (port, onDatagram, group = "") => {
    const handle = checked(net.openDatagrams(port, ipv4Of(group) ?? 0));
    let isOpen = true;
    sockets.watch(handle, {
      onReady() {
        const buffer = net.read(handle, Infinity);
        if (buffer) onDatagram(new Uint8Array(buffer), dotted(net.peerAddress(handle)), net.peerPort(handle));
      },
    });
    return {
      send(bytes, address, toPort) {
        if (isOpen) net.sendTo(handle, bytes, ipv4Of(address) ?? 0, toPort);
      },
      close() {
        if (isOpen) sockets.close(handle);
        isOpen = false;
      },
    };
  };
}

export function bindOn(sockets: Sockets): BindDatagrams {
  return async ({ port }, onDatagram) => ({ port, ...datagramsOn(sockets)(port, onDatagram) });
}
