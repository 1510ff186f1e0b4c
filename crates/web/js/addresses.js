// Where requests go. The browser's own parser decides that, so it is the one that is asked here.

import { AbpirError, usage } from "./errors.js";

/**
 * The origin of the server at `address`. Off loopback it must speak TLS (SECURITY.md, rule 6).
 *
 * @param {unknown} address
 * @param {boolean} insecurePlaintext
 * @returns {string}
 */
export function originOf(address, insecurePlaintext) {
  const text = typeof address === "string" ? address.trim() : "";
  const hasScheme = text.includes("://");
  const plain = parse(hasScheme ? text : `http://${text}`);
  if (plain === null || !(hasScheme || /:\d+$/.test(text))) {
    throw usage(`${JSON.stringify(address)} is not an address; write https://host:port`);
  }
  if (plain.protocol === "https:" || isLoopback(plain.hostname) || insecurePlaintext) {
    return plain.origin;
  }
  if (!hasScheme) {
    return new URL(`https://${text}`).origin;
  }
  const message =
    `refusing plaintext to ${plain.origin}: whoever reads the links to all servers learns what ` +
    "you fetch. Use https://, or `insecurePlaintext` on a network that you trust";
  throw new AbpirError("usage", "Plaintext", message);
}

/**
 * The URL, if it is a scheme of the web, a host and perhaps a port, and nothing else.
 *
 * @param {string} text
 */
function parse(text) {
  try {
    const url = new URL(text);
    return /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` ? url : null;
  } catch {
    return null;
  }
}

/** @param {string} host */
function isLoopback(host) {
  return host === "localhost" || host === "[::1]" || /^127(\.\d+){3}$/.test(host);
}
