import * as events from "../../src/platform/mstp.ts";
import { MstpLink } from "../../src/protocols/bacnet/link.ts";
import { DATA, mstpFrame } from "../../src/protocols/bacnet/mstp-frame.ts";

/**
 * A board's MS/TP task, played by the TypeScript node. `post` passes its news to the event loop.
 * The C itself is tested in firmware/native.
 */
export function fakeMstp(clock, openSerial, post = (work) => clock.after(0, work)) {
  return (port, { baud, mac, maxMaster }, onNews) => {
    const [waiting, replies] = [[], []];
    let [request, taken, damaged, isPosted] = [undefined, undefined, 0, false];
    function report(kind, frame = undefined) {
      waiting.push({ kind, frame: frame?.slice(), atMs: clock.monotonicMs() });
      if (!isPosted) {
        isPosted = true;
        post(() => {
          isPosted = false;
          onNews();
        });
      }
    }
    const line = { baud, parity: "none", stopBits: 1 };
    const link = new MstpLink({ port, line, station: { mac, maxMaster } }, clock, openSerial, {
      nextFrame() {
        const frame = replies.shift() ?? request;
        const isRequest = frame === request;
        if (isRequest) request = undefined;
        if (frame) report(isRequest ? events.REQUEST_SENT : events.REPLY_SENT, frame);
        return frame;
      },
      deliver: (frame) => void report(events.RECEIVED, frame),
      notice: (event) => (event === "damaged" ? damaged++ : report(events.NO_REPLY)),
      onPort() {},
    });
    return {
      request(type, destination, data) {
        request = mstpFrame(type, destination, mac, data);
      },
      withdraw() {
        request = undefined;
      },
      reply: (destination, data) => replies.push(mstpFrame(DATA, destination, mac, data)),
      take() {
        taken = waiting.shift();
        return taken?.kind ?? events.NO_EVENT;
      },
      frame: () => taken.frame.buffer,
      ageMs: () => clock.monotonicMs() - taken.atMs,
      status() {
        const counted = damaged << events.DAMAGED_SHIFT;
        damaged = 0;
        return counted | (link.echoes ? events.ECHOES : 0) | (link.isClashing ? events.CLASHING : 0);
      },
      close: () => link.close(),
    };
  };
}
