// The requests of one call. Nothing here knows what is wanted, or decides what to send.

/**
 * A server gets the request and nothing more: no cookie, no client certificate and no address of
 * the page beyond its origin. A redirect is never followed, or it could hand one server the query
 * of another (SECURITY.md, rule 4).
 *
 * @type {RequestInit}
 */
const DISCREET = {
  method: "POST",
  mode: "cors",
  credentials: "omit",
  referrerPolicy: "no-referrer",
  redirect: "manual",
  headers: { "content-type": "application/grpc-web+proto" },
};

/**
 * @typedef {object} Exchange
 * @property {AbortController} controller
 * @property {ReadableStreamDefaultReader<Uint8Array>} [reader]
 */

export class Network {
  /** @type {Map<number, Exchange>} The request that is under way with each server. */
  #exchanges = new Map();
  #origins;
  #call;
  #clock;

  /**
   * @param {string[]} origins
   * @param {import("./core.js").Call} call Is told what comes.
   * @param {import("./clock.js").Clock} clock Is then woken.
   */
  constructor(origins, call, clock) {
    this.#origins = origins;
    this.#call = call;
    this.#clock = clock;
  }

  /**
   * @param {number} server
   * @param {string} method
   * @param {Uint8Array} body
   */
  send(server, method, body) {
    /** @type {Exchange} */
    const exchange = { controller: new AbortController() };
    this.#exchanges.set(server, exchange);
    const url = `${this.#origins[server]}/abpir.v1.Pir/${method}`;
    const reply = fetch(url, { ...DISCREET, body, signal: exchange.controller.signal });
    this.#report(server, reply, ({ status, headers, body }) => {
      exchange.reader = body?.getReader();
      const [type, code, message] = ["content-type", "grpc-status", "grpc-message"].map(
        (name) => headers.get(name) ?? undefined,
      );
      this.#call.on_head(server, status, type, code, message);
    });
  }

  /** @param {number} server */
  read(server) {
    const next = this.#exchanges.get(server)?.reader?.read();
    const bytes = Promise.resolve(next).then((piece) => piece?.value);
    this.#report(server, bytes, (bytes) =>
      bytes ? this.#call.on_bytes(server, bytes, this.#clock.now()) : this.#call.on_end(server),
    );
  }

  /** @param {number} server */
  abort(server) {
    this.#exchanges.get(server)?.controller.abort();
    this.#exchanges.delete(server);
  }

  abortAll() {
    [...this.#exchanges.keys()].forEach((server) => this.abort(server));
  }

  /**
   * Tells the call how `pending` ends, unless its request has been dropped by then.
   *
   * @template T
   * @param {number} server
   * @param {Promise<T>} pending
   * @param {(value: T) => void} tell
   */
  #report(server, pending, tell) {
    const exchange = this.#exchanges.get(server);
    const isCurrent = () => exchange !== undefined && this.#exchanges.get(server) === exchange;
    pending
      .then(
        (value) => isCurrent() && tell(value),
        () => isCurrent() && this.#call.on_failure(server),
      )
      .then(
        () => this.#clock.wake(),
        (error) => this.#clock.fail(error),
      );
  }
}
