import { describeTarget } from "./addresses.ts";
import * as lon from "./frame.ts";
import * as messages from "./messages.ts";

function requestText(message: Uint8Array): string {
  const code = message[0];
  if (code === messages.QUERY_STATUS) return "query status";
  if (code === messages.FETCH_VARIABLE) return `fetch variable ${messages.indexIn(message)}`;
  if (code === messages.QUERY_BINDING) return `query the binding of variable ${messages.indexIn(message)}`;
  if (code === messages.QUERY_DESCRIPTION)
    return `read the self-description from byte ${256 * message[1] + message[2]}`;
  if (code === messages.READ_MEMORY) return `read ${message[4]} bytes of memory`;
  return code & messages.VARIABLE_UPDATE ? "update a variable" : `message ${code}`;
}

function meaningOf({ kind, message }: lon.LonFrame): string {
  if (kind === lon.ACKNOWLEDGEMENT) return "acknowledged";
  if (kind === lon.CHALLENGE) return "asks for authentication";
  if (kind !== lon.RESPONSE) return requestText(message);
  if (message[0] === messages.successCode(messages.FETCH_VARIABLE)) return `variable ${messages.indexIn(message)}`;
  return message[0] & 0x20 ? `response of ${message.length - 1} bytes` : "refused";
}

/** One line for the bus monitor. Undefined for a damaged frame. */
export function describeLonFrame(bytes: Uint8Array, isSent: boolean): string | undefined {
  const frame = lon.parseFrame(bytes);
  if (!frame) return undefined;
  const pressed = messages.pressedIn(frame);
  if (pressed) return `service pin of ${describeTarget({ address: 0, secondary: pressed })}`;
  const other =
    isSent && frame.target
      ? `to ${describeTarget(frame.target)}`
      : `from ${describeTarget({ address: frame.source })}`;
  return `${other}, transaction ${frame.transaction}: ${meaningOf(frame)}`;
}
