import { once } from "node:events";
import { createServer } from "node:net";

/** Takes every mail, and keeps its text. */
export async function mailServer() {
  const mails = [];
  const server = createServer((socket) => {
    let mail: string | undefined;
    socket.write("220 ready\r\n");
    socket.on("data", (data) => {
      if (mail === undefined) {
        if (/^DATA/.test(data)) mail = "";
        return socket.write(mail === "" ? "354 go on\r\n" : "250 ok\r\n");
      }
      mail += data;
      if (!mail.endsWith("\r\n.\r\n")) return;
      mails.push(mail);
      mail = undefined;
      socket.write("250 ok\r\n");
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { mails, close: () => server.close(), url: `smtp://127.0.0.1:${server.address().port}` };
}
