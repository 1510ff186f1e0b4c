// The client that abpir.d.ts describes.

import { originOf } from "./addresses.js";
import load, { Core } from "./core.js";
import { drive } from "./driver.js";
import { AbpirError, inModule, usage } from "./errors.js";
import { shareUsed } from "./ledger.js";
import { Turns } from "./turns.js";

/** @typedef {import("./abpir.js").CallOptions} CallOptions */
/** @typedef {import("./abpir.js").Client} Declared */
/** @typedef {import("./core.js").Outcome} Outcome */

/** A browser makes six requests to one server at once. More calls would wait unseen, and time out. */
const CALLS_AT_ONCE = 6;

const CALL_OPTIONS = ["signal", "onProgress", "onQuery"];

/** @type {Promise<unknown> | undefined} */
let loading;

/** @implements {Declared} */
export class Client {
  #core;
  #origins;
  #storage;
  #turns = new Turns(CALLS_AT_ONCE);

  /**
   * @param {Core} core
   * @param {string[]} origins
   * @param {import("./abpir.js").Options["storage"]} storage
   */
  constructor(core, origins, storage) {
    if (!(core instanceof Core)) {
      throw usage("make a client with `await Client.create(options)`");
    }
    this.#core = core;
    this.#origins = origins;
    this.#storage = storage;
  }

  /** @param {import("./abpir.js").Options} options */
  static async create(options) {
    const { servers, insecurePlaintext = false, storage, ...others } = options ?? {};
    if (!Array.isArray(servers) || typeof insecurePlaintext !== "boolean") {
      throw usage("`servers` must be an array of addresses, and `insecurePlaintext` true or false");
    }
    const origins = servers.map((address) => originOf(address, insecurePlaintext));
    await (loading ??= load().catch(loadingFailed));
    const core = inModule(() => new Core(asJson({ ...others, servers: origins })));
    return new Client(core, origins, storage);
  }

  /** @type {Declared["store"]} */
  store(options) {
    return this.#run(() => this.#core.store(), options, parse);
  }

  /** @type {Declared["list"]} */
  list(options) {
    return this.#run(() => this.#core.list(), options, parse);
  }

  /** @type {Declared["get"]} */
  get(keys, options) {
    return this.#run(() => this.#core.get(asJson(keys)), options, toLookup);
  }

  /** @type {Declared["fetch"]} */
  fetch(wanted, options) {
    return this.#run(() => this.#core.fetch(asJson(wanted)), options, toDownload);
  }

  /**
   * @template T
   * @param {() => import("./core.js").Call} begin
   * @param {CallOptions | undefined} options
   * @param {(outcome: Outcome) => T} convert
   * @returns {Promise<T>}
   */
  async #run(begin, options = {}, convert) {
    const unknown = Object.keys(options).find((name) => !CALL_OPTIONS.includes(name));
    if (unknown !== undefined) {
      throw usage(`a call has no option ${JSON.stringify(unknown)}`);
    }
    shareUsed(this.#core, this.#storage);
    const call = inModule(begin);
    try {
      const task = () => drive(call, this.#origins, options, convert);
      return await this.#turns.run(task, options.signal);
    } finally {
      call.free();
      shareUsed(this.#core, this.#storage);
    }
  }
}

/** @param {unknown} cause */
function loadingFailed(cause) {
  loading = undefined;
  const message = `cannot load core_bg.wasm, which must lie beside abpir.js: ${cause}`;
  throw new AbpirError("local", "Io", message);
}

/**
 * What JSON has no form for becomes null, which no option takes. Only `undefined` is left out.
 *
 * @param {unknown} value
 */
function asJson(value) {
  const isForeign = (/** @type {unknown} */ part) =>
    ["bigint", "function", "symbol"].includes(typeof part);
  return JSON.stringify(value ?? null, (_, part) => (isForeign(part) ? null : part));
}

/** @param {Outcome} outcome */
function parse(outcome) {
  return JSON.parse(outcome.json());
}

/**
 * @param {Outcome} outcome
 * @returns {import("./abpir.js").Lookup}
 */
function toLookup(outcome) {
  /** @type {Omit<import("./abpir.js").Lookup, "records">} */
  const { allRecords, report } = parse(outcome);
  return { records: allRecords.map((found) => found[0] ?? null), allRecords, report };
}

/** @param {Outcome} outcome */
function toDownload(outcome) {
  /** @type {import("./abpir.js").Download} */
  const download = parse(outcome);
  download.files.forEach((file, position) => {
    file.bytes = /** @type {Uint8Array} */ (inModule(() => outcome.file(position)));
  });
  return download;
}
