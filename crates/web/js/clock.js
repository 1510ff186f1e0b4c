// The time of one call, and what its driver waits for.

export class Clock {
  #start = performance.now();
  /** @type {number | undefined} */
  #alarmTime;
  /** @type {number | undefined} */
  #timer;
  #isAwake = false;
  /** @type {{ error: unknown } | undefined} */
  #failure;
  #resume = () => {};

  /** The milliseconds since the call began. */
  now() {
    return performance.now() - this.#start;
  }

  /**
   * Wakes the driver at `time`, or at none. An alarm that is set already stays as it is: timers
   * count whole milliseconds from when they are set, so a new one would show when that was.
   *
   * @param {number | undefined} time
   */
  setAlarm(time) {
    if (time === this.#alarmTime) {
      return;
    }
    clearTimeout(this.#timer);
    this.#alarmTime = time;
    const ring = () => {
      this.#alarmTime = undefined;
      this.wake();
    };
    if (time !== undefined) {
      this.#timer = setTimeout(ring, Math.ceil(time - this.now()));
    }
  }

  wake() {
    this.#isAwake = true;
    this.#resume();
  }

  /** @param {unknown} error What every wait from now on throws. */
  fail(error) {
    this.#failure ??= { error };
    this.wake();
  }

  /** Waits until the driver is woken, unless that has happened since it last waited. */
  async wait() {
    if (!this.#isAwake) {
      await new Promise((resolve) => (this.#resume = () => resolve(undefined)));
    }
    this.#isAwake = false;
    if (this.#failure) {
      throw this.#failure.error;
    }
  }
}
