import { createSocket } from "node:dgram";
import type { BindDatagrams } from "../network.ts";

export const bindDatagrams: BindDatagrams = ({ host, port }, onDatagram) =>
  new Promise((resolve, reject) => {
    const socket = createSocket("udp4");
    let isOpen = true;
    const close = (): void => {
      if (isOpen) socket.close();
      isOpen = false;
    };
    const fail = (error: Error): void => {
      close();
      reject(new Error(`cannot listen on UDP ${host}:${port}: ${error.message}`));
    };
    socket.on("error", fail);
    socket.on("message", (bytes, from) => onDatagram(new Uint8Array(bytes), from.address, from.port));
    socket.bind(port, host, () => {
      // From here on an error is that of one datagram, which is then lost.
      socket.off("error", fail).on("error", () => {});
      socket.setBroadcast(true);
      resolve({
        port: socket.address().port,
        send(bytes, address, toPort) {
          if (isOpen && toPort > 0) socket.send(Buffer.from(bytes), toPort, address);
        },
        close,
      });
    });
  });
