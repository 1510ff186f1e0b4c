// All calls of a page share one thread. While one works on its secret, any other would be held up
// for just that long, and a server could time it. So that work holds all calls for a fixed time
// (SECURITY.md, rules 1 and 8).

/** @type {Promise<void> | undefined} */
let hold;

/** What a call must await, again and again until there is none, before it acts. */
export function currentHold() {
  return hold;
}

/**
 * Holds all calls, of which none may be held now. The time starts before the work, since timers
 * count whole milliseconds from when they are set.
 *
 * @param {number} milliseconds
 */
export function holdAll(milliseconds) {
  if (milliseconds > 0) {
    hold = pause(milliseconds).then(() => (hold = undefined));
  }
  return hold;
}

/**
 * @param {number} milliseconds
 * @returns {Promise<void>}
 */
export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, Math.ceil(milliseconds)));
}

/** Lets the browser run its other tasks. Unlike a timer, this is not slowed in a hidden tab. */
export function giveWay() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve)).then(() => port1.close());
}
