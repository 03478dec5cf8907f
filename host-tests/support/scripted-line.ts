import { Line } from "../../src/protocols/line/line.ts";
import { toHex } from "../../src/util/bytes.ts";
import { bytes } from "./bytes.ts";
import { testClock } from "./clock.ts";

export const LINE_8E1 = { baud: 19200, parity: "even", stopBits: 1 };

/** A line whose nth request is answered with the nth hex text, a byte at a time. "ECHO" stands for the request. */
export function scriptedLine(...replies) {
  const clock = testClock();
  const sent = [];
  const open = async (_name, _settings, listener) => ({
    latencyMs: 0,
    configure: async () => {},
    close() {},
    write(request) {
      const reply = bytes((replies[sent.length] ?? "").replaceAll("ECHO", toHex(request)));
      sent.push(toHex(request));
      for (const [at, byte] of reply.entries())
        clock.after(10 + at / 10, () => listener.onData(Uint8Array.of(byte)));
    },
  });
  /** The result, or the message of the failure. */
  async function outcome(promise) {
    let result = "it never ended";
    promise.then(
      (value) => (result = value),
      (error) => (result = error.message),
    );
    await clock.advance(60_000);
    return result;
  }
  return { line: new Line(clock, open, "test"), sent, outcome };
}
