import { generate, parser } from "mqtt-packet";

const ROUND_TRIP_MS = 4;
const SLOW_ROUND_TRIP_MS = 1500;

/** The broker's end of a connection from the board. */
class Session {
  /** Once set, what either side sends is lost, and neither is told. */
  isCutOff = false;
  will;
  private isAcknowledging = false;
  private readonly parser = parser().on("packet", (packet) => this.answer(packet));

  constructor(
    private readonly broker,
    private readonly connection,
  ) {
    this.isCutOff = broker.mood === "unreachable";
    connection.onReleased = () => broker.end(this);
    connection.onWritten = () => {
      if (!this.isAcknowledging) this.later(() => this.take());
      this.isAcknowledging = true;
    };
    if (broker.mood === "down") this.drop();
    else this.later(() => connection.open());
  }

  drop() {
    this.isCutOff = true;
    this.broker.end(this);
    this.connection.run.after(ROUND_TRIP_MS, () => this.connection.reset());
  }

  private take() {
    this.isAcknowledging = false;
    this.parser.parse(Buffer.from(this.connection.received()));
  }

  private send(packet) {
    this.connection.send(generate(packet));
  }

  private answer(packet) {
    const { broker } = this;
    const { cmd, qos, messageId } = packet;
    if (cmd === "connect") {
      this.will = packet.will;
      broker.begin(this);
      this.send({ cmd: "connack", returnCode: 0 });
    } else if (cmd === "pingreq") this.send({ cmd: "pingresp" });
    else if (cmd === "subscribe") {
      this.send({ cmd: "suback", messageId, granted: [0] });
      const pattern = new RegExp(`^${packet.subscriptions[0].topic.replaceAll("+", "[^/]+")}$`);
      for (const [topic, payload] of broker.retained) {
        if (pattern.test(topic)) this.send({ cmd: "publish", topic, payload, retain: true });
      }
    } else if (cmd === "publish" && !(qos === 1 && broker.mood === "forgetful")) {
      broker.take(packet);
      if (qos === 1) this.send({ cmd: "puback", messageId });
    }
  }

  private later(callback) {
    const delayMs = this.broker.mood === "slow" ? SLOW_ROUND_TRIP_MS : ROUND_TRIP_MS;
    this.connection.run.after(delayMs, () => this.connection.isReleased || this.isCutOff || callback());
  }
}

/** A broker that speaks MQTT's bytes. Its mood is well, down, unreachable, slow, or forgetful of freezes. */
export class Broker {
  mood = "well";
  /** When the mood last changed. */
  moodAtMs = 0;
  readonly retained = new Map();
  session;

  constructor(
    private readonly clock,
    private readonly onMessage,
  ) {}

  readonly dial = (connection) => new Session(this, connection);

  become(mood) {
    this.mood = mood;
    this.moodAtMs = this.clock.wallMs();
    if (mood === "unreachable" && this.session) this.session.isCutOff = true;
    // Once the path is back, the broker resets a connection that it has given up.
    if (mood === "down" || (mood === "well" && this.session?.isCutOff)) this.session?.drop();
  }

  begin(connection) {
    this.session?.drop();
    this.session = connection;
  }

  end(connection) {
    if (connection !== this.session) return;
    this.session = undefined;
    if (connection.will) this.take(connection.will);
  }

  take({ topic, payload, retain }) {
    if (retain && payload.length === 0) this.retained.delete(topic);
    else if (retain) this.retained.set(topic, String(payload));
    this.onMessage(topic, String(payload));
  }
}
