// Making elements. A string goes in as text, and never as markup.

/** Controls, and the marks that reorder what follows. Tabs and line feeds are left as they are. */
const DECEPTIVE = /(?![\t\n])[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {(Node | string)[]} children
 */
export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/**
 * Somebody else's text, shown so that it cannot pass for other text or disturb its neighbours.
 *
 * @param {string} text
 */
export function foreign(text) {
  const escape = (/** @type {string} */ mark) => `\\u{${mark.charCodeAt(0).toString(16)}}`;
  return element("bdi", text.replaceAll("\r\n", "\n").replace(DECEPTIVE, escape));
}

/**
 * @param {"quiet" | "warning"} className
 * @param {HTMLElement} made
 */
export function styled(className, made) {
  made.className = className;
  return made;
}

/**
 * The children of a `dl`.
 *
 * @param {[string, string][]} pairs
 */
export function terms(pairs) {
  return pairs.flatMap(([term, value]) => [
    element("dt", foreign(term)),
    element("dd", foreign(value)),
  ]);
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {number} bytes */
export function size(bytes) {
  const power = [1e3, 1e6, 1e9].filter((unit) => bytes >= unit).length;
  const figure = power === 0 ? bytes : (bytes / 1000 ** power).toFixed(1);
  return `${figure}\u00a0${["B", "kB", "MB", "GB"][power]}`;
}
