/** @typedef {import("./abpir.js").ErrorKind} ErrorKind */

export class AbpirError extends Error {
  /**
   * @param {ErrorKind} kind
   * @param {string} reason
   * @param {string} message
   * @param {string[]} servers
   */
  constructor(kind, reason, message, servers = []) {
    super(message);
    this.name = "AbpirError";
    this.kind = kind;
    this.reason = reason;
    this.servers = servers;
  }
}

/** @param {string} message */
export function usage(message) {
  return new AbpirError("usage", "BadSetting", message);
}

/**
 * Runs `step`, which calls the module, and makes an error of what that throws.
 *
 * @template T
 * @param {() => T} step
 * @returns {T}
 */
export function inModule(step) {
  try {
    return step();
  } catch (thrown) {
    if (typeof thrown === "string") {
      const { kind, reason, message, servers } = JSON.parse(thrown);
      throw new AbpirError(kind, reason, message, servers);
    }
    throw thrown;
  }
}
