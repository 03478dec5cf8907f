import { MAX_INCOMING_BYTES } from "../../src/platform/mqtt.ts";

/**
 * A broker on the virtual clock, as the platform's `connectMqtt`. It holds the gateway to that interface's rules.
 * `bytesPerMs` makes it slow, `isUp` absent, and `acknowledges` forgetful.
 */
export class MemoryBroker {
  isUp = true;
  acknowledges = true;
  bytesPerMs = Infinity;
  readonly retained = new Map();
  /** Every message so far, as { topic, payload, delivery }. */
  readonly messages = [];
  /** When each connection was tried. */
  readonly attemptsMs = [];
  longestWrite = 0;
  /** The only client id that it lets in. */
  onlyClient;
  /** The gateway's clock; set it before time moves on. */
  clock;
  private readonly connections = new Set();

  readonly connect = (options, listener) => {
    const connection = new Connection(this, options, listener);
    this.attemptsMs.push(this.clock.monotonicMs());
    this.connections.add(connection);
    return connection;
  };

  stop() {
    this.isUp = false;
    for (const connection of this.connections) connection.drop("the broker closed the connection");
  }

  payloads(topic) {
    return this.messages.filter((message) => message.topic === topic).map(({ payload }) => payload);
  }

  take(message) {
    if (/[+#\0]/.test(message.topic)) throw new Error(`${message.topic} is no topic`);
    this.messages.push(message);
    for (const connection of this.connections) connection.offer(message.topic, message.payload);
    if (message.delivery !== "retained") return;
    if (message.payload === "") this.retained.delete(message.topic);
    else this.retained.set(message.topic, message.payload);
  }

  /** As a broker must, it throws out the connection that had this client id. */
  admit(newcomer) {
    for (const connection of this.connections) {
      const isTwin = connection !== newcomer && connection.options.clientId === newcomer.options.clientId;
      if (isTwin && connection.state === "open") connection.drop("the broker closed the connection");
    }
  }

  /** No will is published, and the retained messages are on its disk. */
  losePower() {
    for (const connection of this.connections) connection.options = { ...connection.options, will: undefined };
    this.stop();
  }

  forget(connection) {
    this.connections.delete(connection);
  }
}

const WINDOW_BYTES = 1024;

class Connection {
  state = "connecting";
  private room = 0;
  private draft;
  private isDraining = false;
  private readonly filters = new Map();

  constructor(
    private readonly broker,
    public options,
    private readonly listener,
  ) {
    this.later(5, () => {
      if (!broker.isUp) return this.drop("connection refused");
      if ((broker.onlyClient ?? options.clientId) !== options.clientId)
        return this.drop("the broker refused the login");
      broker.admit(this);
      this.state = "open";
      this.room = WINDOW_BYTES;
      listener.onReady();
    });
  }

  begin(topic, byteLength, delivery) {
    if (this.draft) throw new Error("a message was begun within another");
    if (delivery === "retained" && byteLength === 0 && this.filters.size > 0)
      throw new Error("an empty message would come back");
    if (this.room < topic.length + 10) return false;
    this.use(topic.length + 10);
    this.draft = { topic, byteLength, delivery, pieces: [] };
    if (byteLength === 0) this.finish();
    return true;
  }

  write(bytes) {
    const { draft, broker } = this;
    const taken = bytes.slice(0, this.room);
    broker.longestWrite = Math.max(broker.longestWrite, draft.delivery === "confirmed" ? bytes.length : 0);
    this.use(taken.length);
    draft.pieces.push(taken);
    draft.byteLength -= taken.length;
    if (draft.byteLength < 0) throw new Error("a payload is longer than was said");
    if (draft.byteLength === 0) this.finish();
    return taken.length;
  }

  setSubscribed(filter, isSubscribed) {
    if (this.draft) throw new Error("a subscription was changed within a message");
    const pattern = new RegExp(`^${filter.replace("+", "[^/]+")}$`);
    if (isSubscribed) this.filters.set(filter, pattern);
    else this.filters.delete(filter);
    for (const [topic, payload] of isSubscribed ? this.broker.retained : []) this.offer(topic, payload, [pattern]);
    return true;
  }

  offer(topic, payload, patterns = [...this.filters.values()]) {
    if (!patterns.some((pattern) => pattern.test(topic))) return;
    const bytes = Buffer.from(payload);
    this.later(5, () =>
      this.listener.onMessage(topic, bytes.length > MAX_INCOMING_BYTES ? Buffer.alloc(0) : bytes),
    );
  }

  close() {
    if (this.state === "open" && this.options.will)
      this.broker.take({ ...this.options.will, delivery: "retained" });
    this.state = "closed";
    this.room = 0;
    this.broker.forget(this);
  }

  drop(reason) {
    this.close();
    this.listener.onClosed(reason);
  }

  private finish() {
    const { topic, delivery, pieces } = this.draft;
    this.draft = undefined;
    this.broker.take({ topic, payload: String(Buffer.concat(pieces)), delivery });
    if (delivery === "confirmed" && this.broker.acknowledges) this.later(5, () => this.listener.onAcknowledged());
  }

  private use(bytes) {
    this.room -= bytes;
    if (this.isDraining || this.broker.bytesPerMs === 0) return;
    this.isDraining = true;
    this.later(WINDOW_BYTES / this.broker.bytesPerMs, () => {
      this.isDraining = false;
      this.room = WINDOW_BYTES;
      this.listener.onReady();
    });
  }

  private later(delayMs, callback) {
    this.broker.clock.after(delayMs, () => this.state !== "closed" && callback());
  }
}
