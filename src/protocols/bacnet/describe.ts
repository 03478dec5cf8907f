import { constant } from "../../util/constant.ts";
import { BusFault } from "../line/fault.ts";
import { BROADCAST, DESTINATION_AT, dataOf, SOURCE_AT } from "./mstp-frame.ts";
import { unwrap } from "./npdu.ts";
import * as bacnet from "./protocol.ts";
import { refusalOf } from "./refusals.ts";

type Names = Readonly<Record<number, string | undefined>>;

const CONFIRMED_SERVICES: Names = constant({
  [bacnet.SUBSCRIBE_COV]: "SubscribeCOV",
  [bacnet.READ_PROPERTY]: "ReadProperty",
  [bacnet.READ_MULTIPLE]: "ReadPropertyMultiple",
  [bacnet.WRITE_PROPERTY]: "WriteProperty",
});
const UNCONFIRMED_SERVICES: Names = constant({
  [bacnet.I_AM]: "I-Am",
  [bacnet.COV_NOTIFICATION]: "COV notification",
  [bacnet.WHO_IS]: "Who-Is",
});

function describeApdu(apdu: Uint8Array): string {
  const named = (names: Names, at: number): string => names[apdu[at]] ?? `service ${apdu[at]}`;
  if (apdu[0] === bacnet.UNCONFIRMED) return named(UNCONFIRMED_SERVICES, 1);
  if ((apdu[0] & 0xf0) === bacnet.CONFIRMED) return `${named(CONFIRMED_SERVICES, 3)}, request ${apdu[2]}`;
  try {
    return `${refusalOf(apdu)?.message ?? named(CONFIRMED_SERVICES, 2)}, reply to ${apdu[1]}`;
  } catch (error) {
    if (error instanceof BusFault) return error.message;
    throw error;
  }
}

/** One line about a whole data frame, for the bus monitor. */
export function describeMstpFrame(frame: Uint8Array): string {
  const destination = frame[DESTINATION_AT] === BROADCAST ? "all" : frame[DESTINATION_AT];
  const message = unwrap(dataOf(frame));
  return `${frame[SOURCE_AT]} to ${destination}: ${message ? describeApdu(message.apdu) : "a message for routers"}`;
}
