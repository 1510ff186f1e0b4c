/** Lets so many tasks run at once, and the others in the order in which they came. */
export class Turns {
  #free;
  /** @type {Set<() => void>} */
  #waiting = new Set();

  /** @param {number} count */
  constructor(count) {
    this.#free = count;
  }

  /**
   * @template T
   * @param {() => Promise<T>} task
   * @param {AbortSignal} [signal] Ends the wait for a turn.
   * @returns {Promise<T>}
   */
  async run(task, signal) {
    await this.#take(signal);
    try {
      return await task();
    } finally {
      this.#free += 1;
      const [next] = this.#waiting;
      next?.();
    }
  }

  /**
   * @param {AbortSignal} [signal]
   * @returns {Promise<void>}
   */
  #take(signal) {
    return new Promise((resolve, reject) => {
      const leave = () => {
        this.#waiting.delete(start);
        signal?.removeEventListener("abort", abort);
      };
      const start = () => {
        leave();
        this.#free -= 1;
        resolve();
      };
      const abort = () => {
        leave();
        reject(signal?.reason);
      };
      if (signal?.aborted) {
        abort();
      } else if (this.#free > 0) {
        start();
      } else {
        this.#waiting.add(start);
        signal?.addEventListener("abort", abort);
      }
    });
  }
}
